/* The queue that the bus interrupt fills. */
#include "cruise.h"

static Frame queue[QUEUE_FRAMES];
static volatile uint8_t received, taken;

void bus_receive(const Frame *frame)
{
    if ((uint8_t)(received - taken) < QUEUE_FRAMES)
        queue[received++ % QUEUE_FRAMES] = *frame;
}

int bus_take(Frame *frame)
{
    if (taken == received)
        return 0;
    *frame = queue[taken++ % QUEUE_FRAMES];
    return 1;
}

/* CRC-8 with the polynomial of SAE J1850. */
uint8_t bus_checksum(const uint8_t *bytes, int length)
{
    uint8_t crc = 0xFF;
    for (int i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 0x80 ? crc << 1 ^ 0x1D : crc << 1;
    }
    return ~crc;
}
