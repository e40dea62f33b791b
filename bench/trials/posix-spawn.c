// posix-spawn [pipes]: milliseconds from posix_spawn of /bin/true to its end. With "pipes" the child has a session and
// three pipes, which are read to their ends: the work of spawn.js, with no Node in it.
#define _GNU_SOURCE
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static int compare(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void run(int streams) {
  posix_spawn_file_actions_t actions;
  posix_spawnattr_t attributes;
  posix_spawn_file_actions_init(&actions);
  posix_spawnattr_init(&attributes);
  if (streams > 0) posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  int pipes[3][2];
  for (int fd = 0; fd < streams; fd++) {
    if (pipe2(pipes[fd], O_CLOEXEC) != 0) abort();
    posix_spawn_file_actions_adddup2(&actions, pipes[fd][fd != 0], fd);
  }
  pid_t pid;
  char byte, *words[] = {"/bin/true", NULL};
  if (posix_spawn(&pid, words[0], &actions, &attributes, words, environ) != 0) abort();
  for (int fd = 0; fd < streams; fd++) close(pipes[fd][fd != 0]);
  if (waitpid(pid, NULL, 0) != pid) abort();
  for (int fd = 0; fd < streams; fd++) {
    if (fd != 0 && read(pipes[fd][0], &byte, 1) != 0) abort();
    close(pipes[fd][fd == 0]);
  }
  posix_spawn_file_actions_destroy(&actions);
  posix_spawnattr_destroy(&attributes);
}

int main(int argc, char **argv) {
  enum { kCount = 2001 };
  static double times[kCount];
  for (int at = 0; at < kCount; at++) {
    double began = now();
    run(argc > 1 ? 3 : 0);
    times[at] = now() - began;
  }
  qsort(times, kCount, sizeof *times, compare);
  printf("%f\n", times[kCount / 2]);
}
