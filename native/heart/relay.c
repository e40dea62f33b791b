#include "heart.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { kPathOffset = offsetof(struct sockaddr_un, sun_path) };

static struct sockaddr_un manager = {.sun_family = AF_UNIX};
static socklen_t manager_size;
static int outlet = -1;

int OpenRelay(void) {
  const char* path = getenv("NOTIFY_SOCKET");
  if (!path || (*path != '/' && *path != '@') || strlen(path) >= sizeof manager.sun_path) return -1;
  strcpy(manager.sun_path, path);
  manager_size = kPathOffset + strlen(path);
  if (*path == '@') manager.sun_path[0] = '\0';

  int on = 1;
  struct sockaddr_un own = {.sun_family = AF_UNIX};
  socklen_t size = sizeof own;
  int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  // An address with no path has the kernel choose an abstract name.
  if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &on, sizeof on) < 0 ||
      bind(fd, (struct sockaddr*)&own, kPathOffset) < 0 || getsockname(fd, (struct sockaddr*)&own, &size) < 0) {
    if (fd >= 0) close(fd);
    return -1;
  }
  own.sun_path[0] = '@';
  setenv("NOTIFY_SOCKET", own.sun_path, 1);
  return outlet = fd;
}

void Notify(const char* text, size_t size) {
  if (outlet >= 0) sendto(outlet, text, size, MSG_NOSIGNAL, (struct sockaddr*)&manager, manager_size);
}

// Anyone can write to an abstract socket, so the kernel's word on the sender decides.
void Relay(int fd, pid_t sender) {
  // A flood must not keep the heart from its other work.
  for (int count = 0; fd >= 0 && count < 64; count++) {
    char text[4096];
    union {
      struct cmsghdr header;
      char room[CMSG_SPACE(sizeof(struct ucred))];
    } control;
    struct iovec piece = {text, sizeof text};
    struct msghdr message = {
        .msg_iov = &piece, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
    ssize_t size = recvmsg(fd, &message, 0);
    if (size < 0) return;
    struct cmsghdr* header = CMSG_FIRSTHDR(&message);
    struct ucred credentials;
    if (!header || header->cmsg_type != SCM_CREDENTIALS) continue;
    memcpy(&credentials, CMSG_DATA(header), sizeof credentials);
    if (credentials.pid == sender) Notify(text, size);
  }
}
