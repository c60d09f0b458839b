/* The test double's modem. Its signals come from `$LAB inband pipe SIDE --tables $TABLES`.
 *
 * It is as awkward as the interface allows: it takes only a whole MSD field, repeats its events,
 * stops after five push messages, leaves an idle frame as it was, and prints to standard output.
 */

#define _POSIX_C_SOURCE 200809L

#include <stdlib.h>
#include <unistd.h>

#include "../frame_pipe.h"
#include "modemx.h"

enum { PUSH_FRAMES = 5 * 20 };

static FILE *to_modem, *from_modem;
static int push_frames_left;
static bool sending, in_callback;

static void start(const char *side)
{
    if (to_modem)
        return;
    const char *lab = getenv("LAB");
    int in[2], out[2];
    if (!lab || pipe(in) != 0 || pipe(out) != 0) {
        Abort("cannot reach the built-in modem");
        return;
    }
    if (fork() == 0) {
        dup2(in[0], STDIN_FILENO);
        dup2(out[1], STDOUT_FILENO);
        close(in[1]);
        execl(lab, lab, "inband", "pipe", side, "--tables", getenv("TABLES"), (char *)NULL);
        _exit(1);
    }
    close(in[0]);
    close(out[1]);
    to_modem = fdopen(in[1], "wb");
    from_modem = fdopen(out[0], "rb");
    printf("the test double is the %s side\n", side);
    fflush(stdout);
}

static void tell(enum pipe_kind kind, const void *body, size_t length)
{
    if (!to_modem || in_callback)
        Abort("called before a reset, or from a callback");
    pipe_write(to_modem, kind, body, length);
}

static void report(const struct pipe_message *event)
{
    LogInfo("event 0x%02x", event->kind);
    if (event->kind == PIPE_STARTED) {
        push_frames_left = 0;
        sending = true;
        IvsCatchEvent(IVSEVENT_CONTROLLOCK);
        IvsCatchEvent(IVSEVENT_SENDINGMSD);
    } else if (event->kind == PIPE_LINK_ACK) {
        sending = false;
        IvsCatchEvent(IVSEVENT_LLACKRECEIVED);
    } else if (event->kind == PIPE_AL_ACK) {
        sending = false;
        IvsCatchEvent(IVSEVENT_HLACKRECEIVED);
        IvsReceiveHlack(event->body[0]);
    } else if (event->kind == PIPE_INVITED) {
        PsapCatchEvent(0);
    }
}

void PsapProcess(Int16 *pcm)
{
    struct pipe_message message = {0};
    pipe_pack_frame(pcm, message.body);
    tell(PIPE_INPUT, message.body, PIPE_FRAME_BYTES);
    in_callback = true;
    do {
        if (!pipe_read(from_modem, &message))
            Abort("the built-in modem has ended");
        if (message.kind == PIPE_RECEIVED)
            PsapReceiveMsd(message.body, (int)message.length);
        report(&message);
        report(&message);
    } while (message.kind != PIPE_OUTPUT);
    in_callback = false;
    if (message.body[PIPE_FRAME_BYTES])
        pipe_unpack_frame(message.body, pcm);
}

void PsapReset(void)
{
    start("answering");
    tell(PIPE_RESET_ANSWERING, NULL, 0);
}

void PsapSendStart(void)
{
    tell(PIPE_REQUEST, NULL, 0);
}

void PsapSendHlack(Ord8 data)
{
    tell(PIPE_ACKNOWLEDGE, &data, 1);
}

void IvsProcess(Int16 *pcm)
{
    PsapProcess(pcm);
    if (push_frames_left > 0 && --push_frames_left == 0) {
        tell(PIPE_STOP_INVITING, NULL, 0);
        IvsCatchEvent(IVSEVENT_IDLEPOSTSTART);
    }
}

void IvsTxReset(const Ord8 *msd, int length)
{
    if (length != PIPE_MSD_BYTES)
        Abort("an MSD of %d bytes", length);
    tell(sending ? PIPE_ABORT : PIPE_STOP_INVITING, NULL, 0);
    tell(PIPE_LOAD, msd, PIPE_MSD_BYTES);
    push_frames_left = 0;
    sending = false;
    IvsCatchEvent(IVSEVENT_IDLEPOSTRESET);
}

void IvsReset(const Ord8 *msd, int length)
{
    start("vehicle");
    tell(PIPE_RESET_VEHICLE, NULL, 0);
    IvsTxReset(msd, length);
}

void IvsSendStart(void)
{
    tell(PIPE_INVITE, NULL, 0);
    push_frames_left = PUSH_FRAMES;
    IvsCatchEvent(IVSEVENT_SENDINGSTART);
}
