/* Makes an external engine for eracall of the 3GPP TS 26.268 modem. See docs/inband.md.
 *
 * It has been run only against test-double/, and never against the 3GPP code. So it relies on as
 * few of that code's events as it can, and never calls into it from a callback.
 */

#define _POSIX_C_SOURCE 200809L

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "frame_pipe.h"
#include "modemx.h"

/* Longer than any pause within a modem signal. */
enum { HOLD_FRAMES = 10 };

static FILE *host;
/* While this counts down, the modem has the line. */
static int hold;

static struct {
    Ord8 msd[PIPE_MSD_BYTES];
    size_t length;
    bool loaded;
} next, current;
static bool inviting, sending, link_ack_due, al_ack_due;

void LogInfo(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (getenv("ERACALL_ENGINE_LOG")) {
        vfprintf(stderr, format, arguments);
        fputc('\n', stderr);
    }
    va_end(arguments);
}

void Abort(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("ts26268-engine: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(1);
}

void IvsCatchEvent(IvsEvent event)
{
    if (event == IVSEVENT_SENDINGMSD && !sending) {
        pipe_write(host, PIPE_STARTED, current.msd, current.length);
        inviting = false;
        sending = link_ack_due = al_ack_due = true;
        hold = HOLD_FRAMES;
    } else if (event == IVSEVENT_LLACKRECEIVED && link_ack_due) {
        pipe_write(host, PIPE_LINK_ACK, NULL, 0);
        sending = link_ack_due = false;
    }
}

void IvsReceiveHlack(const Ord8 data)
{
    const uint8_t bits = data & 0xf;
    if (al_ack_due)
        pipe_write(host, PIPE_AL_ACK, &bits, 1);
    sending = link_ack_due = al_ack_due = false;
}

void PsapCatchEvent(PsapEvent event)
{
    (void)event;
}

void PsapReceiveMsd(const Ord8 *msd, int length)
{
    pipe_write(host, PIPE_RECEIVED, msd, (size_t)length);
}

static void reset_vehicle(void)
{
    current = next;
    IvsReset(current.msd, PIPE_MSD_BYTES);
    inviting = sending = link_ack_due = al_ack_due = false;
    hold = 0;
}

static void process_vehicle(Int16 *pcm)
{
    if (hold == 0)
        sending = false;
    /* A transfer under way keeps its MSD. */
    const bool changed = next.loaded != current.loaded || next.length != current.length ||
                         memcmp(next.msd, current.msd, PIPE_MSD_BYTES) != 0;
    if (changed && !sending) {
        current = next;
        IvsTxReset(current.msd, PIPE_MSD_BYTES);
    }
    if (!current.loaded)
        return;
    /* The modem gives up after five push messages, and the host decides when to. */
    if (inviting && hold == 0) {
        IvsSendStart();
        hold = HOLD_FRAMES;
    }
    IvsProcess(pcm);
}

static void answer_frame(const uint8_t *input, void (*process)(Int16 *))
{
    static const Int16 silence[PIPE_FRAME_SAMPLES];
    Int16 heard[PIPE_FRAME_SAMPLES], pcm[PIPE_FRAME_SAMPLES];
    pipe_unpack_frame(input, heard);
    memcpy(pcm, heard, sizeof pcm);
    process(pcm);

    /* The interface does not tell when the modem sends, nor whether it clears the frame if not. */
    uint8_t output[PIPE_FRAME_BYTES + 1] = {0};
    if (memcmp(pcm, silence, sizeof pcm) != 0 && memcmp(pcm, heard, sizeof pcm) != 0) {
        pipe_pack_frame(pcm, output);
        hold = HOLD_FRAMES;
    } else if (hold > 0) {
        hold--;
    }
    output[PIPE_FRAME_BYTES] = hold > 0 || (inviting && current.loaded);
    pipe_write(host, PIPE_OUTPUT, output, sizeof output);
}

static bool command_vehicle(const struct pipe_message *message)
{
    if (message->length > (message->kind == PIPE_LOAD ? PIPE_MSD_BYTES : 0))
        return false;
    switch (message->kind) {
    case PIPE_LOAD:
        memset(next.msd, 0, PIPE_MSD_BYTES);
        memcpy(next.msd, message->body, message->length);
        next.length = message->length;
        next.loaded = true;
        return true;
    case PIPE_INVITE:
        inviting = !sending;
        return true;
    case PIPE_STOP_INVITING:
        if (inviting) {
            IvsTxReset(current.msd, PIPE_MSD_BYTES);
            inviting = false;
            hold = 0;
        }
        return true;
    case PIPE_RESET_VEHICLE:
        memset(&next, 0, sizeof next);
        /* fall through */
    case PIPE_ABORT:
        reset_vehicle();
        return true;
    default:
        return false;
    }
}

static bool command_answering(const struct pipe_message *message)
{
    if (message->kind == PIPE_REQUEST && message->length == 0)
        PsapSendStart();
    else if (message->kind == PIPE_ACKNOWLEDGE && message->length == 1)
        PsapSendHlack(message->body[0]);
    else if (message->kind == PIPE_RESET_ANSWERING && message->length == 0)
        PsapReset();
    else
        return false;
    return true;
}

int main(int argc, char **argv)
{
    const bool answering = argc == 2 && strcmp(argv[1], "answering") == 0;
    if (!answering && (argc != 2 || strcmp(argv[1], "vehicle") != 0)) {
        fputs("usage: ts26268-engine vehicle|answering\n", stderr);
        return 2;
    }
    /* Whatever the modem prints must stay out of the pipe. */
    host = fdopen(dup(STDOUT_FILENO), "wb");
    if (!host || dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
        Abort("cannot take over standard output");

    (answering ? PsapReset : reset_vehicle)();
    const uint8_t hello[] = {PIPE_VERSION, answering};
    pipe_write(host, PIPE_HELLO, hello, sizeof hello);

    struct pipe_message message = {0};
    while (pipe_read(stdin, &message)) {
        if (message.kind == PIPE_INPUT && message.length == PIPE_FRAME_BYTES)
            answer_frame(message.body, answering ? PsapProcess : process_vehicle);
        else if (!(answering ? command_answering : command_vehicle)(&message))
            break;
        if (ferror(host))
            Abort("cannot write to the host");
    }
    if (!feof(stdin))
        Abort("not a message for this side: kind 0x%02x with %zu bytes", message.kind, message.length);
    return 0;
}
