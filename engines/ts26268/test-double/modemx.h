/* A test double of the published interface of TS 26.268. This is not 3GPP's file.
 *
 * The names of the functions and of the vehicle's events are the published ones. The names of the
 * two event types, and the types of the parameters, are assumed.
 */

#ifndef TEST_DOUBLE_MODEMX_H
#define TEST_DOUBLE_MODEMX_H

typedef unsigned char Ord8;
typedef short Int16;

typedef enum {
    IVSEVENT_SENDINGSTART,
    IVSEVENT_SENDINGMSD,
    IVSEVENT_RESTARTMSD,
    IVSEVENT_CONTROLSYNC,
    IVSEVENT_CONTROLLOCK,
    IVSEVENT_LLACKRECEIVED,
    IVSEVENT_HLACKRECEIVED,
    IVSEVENT_IDLEPOSTRESET,
    IVSEVENT_IDLEPOSTSTART,
    IVSEVENT_TIMEOUT
} IvsEvent;
typedef int PsapEvent;

void IvsReset(const Ord8 *msd, int length);
void IvsTxReset(const Ord8 *msd, int length);
void IvsProcess(Int16 *pcm);
void IvsSendStart(void);

void PsapReset(void);
void PsapProcess(Int16 *pcm);
void PsapSendStart(void);
void PsapSendHlack(Ord8 data);

/* The caller defines these. */
void IvsCatchEvent(IvsEvent event);
void IvsReceiveHlack(Ord8 data);
void PsapCatchEvent(PsapEvent event);
void PsapReceiveMsd(const Ord8 *msd, int length);
void Abort(const char *format, ...);
void LogInfo(const char *format, ...);

#endif
