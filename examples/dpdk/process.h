// The clock, the stop signal and the exit that all parts of the program use.
#pragma once

#include <signal.h>
#include <stdint.h>

#define SECOND_NS UINT64_C(1000000000)

extern volatile sig_atomic_t stopping;

void catch_stop_signals(void);
uint64_t now_ns(void);
__attribute__((noreturn, format(printf, 1, 2))) void fail(const char *format, ...);
