// Holds back the signals that are sent to a process while it replaces its program with a new Node.
//
// A mask would outlast the exec, but Node clears it and resets every disposition before any JavaScript runs, so a
// SIGTERM in the next tenth of a second would be fatal. Only a tracer gets to a signal before that.
//
// Descriptor 0 is a socket. A byte from it says that tracing is allowed, a byte to it that all threads are traced, and
// its end that the signals are wanted now.
#include "heart.h"

#include <dirent.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

static const int kHeld[] = {SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2, SIGTERM};
enum { kHeldCount = sizeof kHeld / sizeof *kHeld };

static int SeizeThreads(pid_t pid) {
  char path[32];
  snprintf(path, sizeof path, "/proc/%d/task", pid);
  DIR* threads = opendir(path);
  int seized = 0;
  for (struct dirent* entry; threads && (entry = readdir(threads));) {
    pid_t thread = atoi(entry->d_name);
    if (thread > 0 && ptrace(PTRACE_SEIZE, thread, NULL, (void*)(long)PTRACE_O_TRACECLONE) == 0) seized++;
  }
  if (threads) closedir(threads);
  return seized;
}

static void Continue(pid_t thread, int status, bool* arrived) {
  long signum = WSTOPSIG(status);
  int event = status >> 16;
  // A process that was told to stop stays stopped.
  if (event == PTRACE_EVENT_STOP && signum != SIGTRAP) {
    ptrace(PTRACE_LISTEN, thread, NULL, NULL);
    return;
  }
  if (event != 0) signum = 0;
  for (int index = 0; index < kHeldCount; index++) {
    if (kHeld[index] != signum) continue;
    arrived[index] = true;
    signum = 0;
  }
  ptrace(PTRACE_CONT, thread, NULL, (void*)signum);
}

int Escort(pid_t pid) {
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, NULL);
  struct pollfd watched[] = {{STDIN_FILENO, POLLIN, 0}, {signalfd(-1, &all, SFD_NONBLOCK), POLLIN, 0}};
  char byte;
  if (watched[1].fd < 0 || read(STDIN_FILENO, &byte, 1) != 1 || SeizeThreads(pid) == 0) return 1;
  if (write(STDIN_FILENO, &byte, 1) != 1) return 1;

  bool arrived[kHeldCount] = {false};
  while (!watched[0].revents) {
    poll(watched, 2, -1);
    struct signalfd_siginfo info;
    while (read(watched[1].fd, &info, sizeof info) > 0) continue;
    int status;
    for (pid_t thread; (thread = waitpid(-1, &status, __WALL | WNOHANG)) > 0;) {
      if (WIFSTOPPED(status)) Continue(thread, status, arrived);
      else if (thread == pid) return 0;
    }
  }
  // A signal that a tracer has not looked at is delivered when the tracer ends.
  for (int index = 0; index < kHeldCount; index++) {
    if (arrived[index]) kill(pid, kHeld[index]);
  }
  return 0;
}
