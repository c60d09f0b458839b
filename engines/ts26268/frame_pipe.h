/* The frame pipe of docs/inband.md, for an engine that is written in C. */

#ifndef ERACALL_FRAME_PIPE_H
#define ERACALL_FRAME_PIPE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum {
    PIPE_VERSION = 1,
    PIPE_MSD_BYTES = 140,
    PIPE_FRAME_SAMPLES = 160,
    PIPE_FRAME_BYTES = 2 * PIPE_FRAME_SAMPLES
};

enum pipe_kind {
    PIPE_HELLO = 0x01,
    PIPE_INPUT = 0x02,
    PIPE_OUTPUT = 0x03,
    PIPE_LOAD = 0x10,
    PIPE_INVITE = 0x11,
    PIPE_STOP_INVITING = 0x12,
    PIPE_ABORT = 0x13,
    PIPE_RESET_VEHICLE = 0x14,
    PIPE_STARTED = 0x20,
    PIPE_LINK_ACK = 0x21,
    PIPE_AL_ACK = 0x22,
    PIPE_REQUEST = 0x30,
    PIPE_ACKNOWLEDGE = 0x31,
    PIPE_RESET_ANSWERING = 0x32,
    PIPE_INVITED = 0x40,
    PIPE_RECEIVED = 0x41
};

struct pipe_message {
    uint8_t kind;
    size_t length;
    uint8_t body[PIPE_FRAME_BYTES + 1];
};

/* False if the pipe has ended, or if what it holds is too long for a message. */
static inline bool pipe_read(FILE *from, struct pipe_message *message)
{
    uint8_t header[3];
    if (fread(header, 1, sizeof header, from) != sizeof header)
        return false;
    message->kind = header[0];
    message->length = header[1] + 256u * header[2];
    return message->length <= sizeof message->body &&
           fread(message->body, 1, message->length, from) == message->length;
}

/* A failure shows in ferror(to). */
static inline void pipe_write(FILE *to, enum pipe_kind kind, const void *body, size_t length)
{
    const uint8_t header[] = {(uint8_t)kind, (uint8_t)length, (uint8_t)(length >> 8)};
    fwrite(header, 1, sizeof header, to);
    if (length > 0)
        fwrite(body, 1, length, to);
    fflush(to);
}

static inline void pipe_unpack_frame(const uint8_t *bytes, int16_t *samples)
{
    for (size_t i = 0; i < PIPE_FRAME_SAMPLES; i++)
        samples[i] = (int16_t)(bytes[2 * i] | bytes[2 * i + 1] << 8);
}

static inline void pipe_pack_frame(const int16_t *samples, uint8_t *bytes)
{
    for (size_t i = 0; i < PIPE_FRAME_SAMPLES; i++) {
        bytes[2 * i] = (uint8_t)samples[i];
        bytes[2 * i + 1] = (uint8_t)((uint16_t)samples[i] >> 8);
    }
}

#endif
