/* Adaptive cruise control: radar frames in, a demand for acceleration out. */
#pragma once
#include <stdint.h>

#define FRAME_BYTES 8
#define QUEUE_FRAMES 16
#define MAX_TRACKS 8

typedef struct {
    uint8_t data[FRAME_BYTES];
} Frame;

typedef struct {
    int32_t distance; /* cm */
    int32_t closing;  /* cm/s */
    int16_t offset;   /* cm from the middle of our lane */
    uint8_t id, age;
} Track;

/* bus.c */
void bus_receive(const Frame *frame);
int bus_take(Frame *frame);
uint8_t bus_checksum(const uint8_t *bytes, int length);

/* tracker.c */
void tracker_update(const Frame *frame);
const Track *tracker_lead_vehicle(void);
