// Milliseconds from posix_spawn of /bin/true to its end, with no pipes: what no library in Node can beat.
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>

extern char **environ;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static int compare(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(void) {
  enum { kCount = 1001 };
  static double times[kCount];
  char *words[] = {"/bin/true", NULL};
  for (int at = 0; at < kCount; at++) {
    double began = now();
    pid_t pid;
    if (posix_spawn(&pid, words[0], NULL, NULL, words, environ) != 0 || waitpid(pid, NULL, 0) != pid) return 1;
    times[at] = now() - began;
  }
  qsort(times, kCount, sizeof *times, compare);
  printf("%f\n", times[kCount / 2]);
}
