/* Follows the objects that the radar reports. */
#include "cruise.h"

#define HALF_LANE 175
#define FRESH 5

static Track tracks[MAX_TRACKS];

static int32_t signal(const Frame *frame, int byte)
{
    return (int16_t)(frame->data[byte] | frame->data[byte + 1] << 8);
}

/* The object's own track, or else the stalest. */
static Track *track_of(uint8_t id)
{
    Track *stalest = tracks;
    for (Track *track = tracks; track < tracks + MAX_TRACKS; track++) {
        if (track->age && track->id == id)
            return track;
        if (track->age < stalest->age)
            stalest = track;
    }
    stalest->age = 0;
    return stalest;
}

void tracker_update(const Frame *frame)
{
    Track *track = track_of(frame->data[0]);
    int32_t distance = signal(frame, 1), closing = signal(frame, 3);
    if (track->age) {
        distance = (3 * track->distance + distance) / 4;
        closing = (7 * track->closing + closing) / 8;
    }
    *track = (Track){distance, closing, signal(frame, 5), frame->data[0], FRESH};
}

const Track *tracker_lead_vehicle(void)
{
    const Track *lead = 0;
    for (int i = 0; i < MAX_TRACKS; i++) {
        Track *track = &tracks[i];
        if (!track->age)
            continue;
        track->age--;
        if (track->offset > -HALF_LANE && track->offset < HALF_LANE && (!lead || track->distance < lead->distance))
            lead = track;
    }
    return lead;
}
