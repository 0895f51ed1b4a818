/* The reasons for which all ranks are interrupted in their work, and what they then do. */
#ifndef PS_JOB_INTERRUPTS_H
#define PS_JOB_INTERRUPTS_H

#include "job/state.h"

ps_interrupt_handler ps_job_interrupt_handler(ps_job *job);

#endif
