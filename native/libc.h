// What glibc's headers have, and musl's lack.
#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>

#ifndef TEMP_FAILURE_RETRY
#define TEMP_FAILURE_RETRY(call)                  \
  ({                                              \
    long result_;                                 \
    do result_ = (call);                          \
    while (result_ == -1 && errno == EINTR);      \
    result_;                                      \
  })
#endif

#ifndef W_EXITCODE
#define W_EXITCODE(code, signum) ((code) << 8 | (signum))
#endif

#ifndef W_STOPCODE
#define W_STOPCODE(signum) ((signum) << 8 | 0x7f)
#endif

#ifndef WCOREFLAG
#define WCOREFLAG 0x80
#endif
