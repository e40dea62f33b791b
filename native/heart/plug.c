// Stands between two programs of one process, so that the second gives its children none of what it was handed.
//
// A descriptor outlasts an exec only if it is not close-on-exec. Node sets that flag again before any JavaScript runs,
// but past number 15 only as far as the first that is not open. So the gaps are plugged. The old program cannot do
// that, since its threads use those numbers until it has gone.
#include "heart.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

// Node needs numbers of its own in order to start.
enum { kFirstGap = 16, kRoomForNode = 64 };

int PlugAndRun(int plug, int highest, char** command) {
  struct rlimit files;
  if (getrlimit(RLIMIT_NOFILE, &files) == 0 && (rlim_t)highest + kRoomForNode < files.rlim_cur) {
    for (int fd = kFirstGap; fd < highest; fd++) {
      if (fcntl(fd, F_GETFD) < 0) dup2(plug, fd);
    }
  }
  execv(command[0], command);
  fprintf(stderr, "evisor: cannot run %s: %s\n", command[0], strerror(errno));
  return 127;
}
