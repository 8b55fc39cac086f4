/* The periodic task, and a drive that exercises it. */
#include "cruise.h"

#define HARDEST_BRAKING (-350) /* cm/s^2 */
#define HARDEST_THRUST 200

volatile int32_t speed = 2500, set_speed = 3000; /* cm/s */
volatile int32_t acceleration;
volatile uint32_t bad_frames;

void _Pragma("entrypoint") cruise_task(void)
{
    Frame frame;
    while (bus_take(&frame)) {
        if (bus_checksum(frame.data, FRAME_BYTES - 1) == frame.data[FRAME_BYTES - 1])
            tracker_update(&frame);
        else
            bad_frames++;
    }

    int32_t demand = (set_speed - speed) / 4;
    const Track *lead = tracker_lead_vehicle();
    if (lead) {
        int32_t safe_gap = 500 + speed * 18 / 10;
        int32_t following = (lead->distance - safe_gap) / 8 - lead->closing / 2;
        if (following < demand)
            demand = following;
    }
    acceleration = demand < HARDEST_BRAKING ? HARDEST_BRAKING : demand > HARDEST_THRUST ? HARDEST_THRUST : demand;
}

static void report_object(int id, int distance, int closing, int offset)
{
    Frame frame = {{id, distance, distance >> 8, closing, closing >> 8, offset, offset >> 8}};
    frame.data[FRAME_BYTES - 1] = bus_checksum(frame.data, FRAME_BYTES - 1);
    bus_receive(&frame);
}

/* We close in on a slow vehicle in dense traffic, and have to end up braking. */
int main(void)
{
    for (int tick = 0; tick < 20; tick++) {
        for (int id = 1; id <= 11; id++)
            report_object(id % 7 + 1, 2000 + 300 * id, 50, id % 2 ? 350 : -350);
        report_object(9, 6000 - 150 * tick, 600, 20);
        cruise_task();
    }
    return !(acceleration < 0 && bad_frames == 0);
}
