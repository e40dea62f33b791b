// Reads and writes of descriptors of any kind. Most are sockets, whose own calls are the shorter way through the kernel.
// They are made directly, since the C library's wrappers pay for thread cancellation, which Node never uses.
#include <fcntl.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>

#include "addon.h"

namespace evisor {
namespace {

int ReadSome(Thread&, int fd, Span<char> buffer) {
  int count = OrErrno(TEMP_FAILURE_RETRY(syscall(SYS_recvfrom, fd, buffer.data, buffer.size, 0, nullptr, nullptr)));
  return count == -ENOTSOCK ? OrErrno(TEMP_FAILURE_RETRY(read(fd, buffer.data, buffer.size))) : count;
}

// A pipe has no MSG_NOSIGNAL, so the signal is held back, and taken if it came. It can come with a short write too.
int WriteWithoutSignal(int fd, Span<char> bytes) {
  sigset_t broken_pipe, before;
  sigemptyset(&broken_pipe);
  sigaddset(&broken_pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &broken_pipe, &before);
  int count = OrErrno(TEMP_FAILURE_RETRY(write(fd, bytes.data, bytes.size)));
  timespec no_wait = {};
  if (count == -EPIPE || (count >= 0 && static_cast<size_t>(count) < bytes.size)) {
    while (sigtimedwait(&broken_pipe, nullptr, &no_wait) < 0 && errno == EINTR) continue;
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return count;
}

int WriteSome(Thread&, int fd, Span<char> bytes) {
  int count = OrErrno(TEMP_FAILURE_RETRY(syscall(SYS_sendto, fd, bytes.data, bytes.size, MSG_NOSIGNAL, nullptr, 0)));
  return count == -ENOTSOCK ? WriteWithoutSignal(fd, bytes) : count;
}

int SetBlocking(Thread&, int fd, bool blocking) {
  int flags = fcntl(fd, F_GETFL);
  return OrErrno(flags < 0 ? flags : fcntl(fd, F_SETFL, blocking ? flags & ~O_NONBLOCK : flags | O_NONBLOCK));
}

}  // namespace

void ExportTransfer(Exports& exports) {
  exports.Add<ReadSome>("readSome");
  exports.Add<WriteSome>("writeSome");
  exports.Add<SetBlocking>("setBlocking");
}

}  // namespace evisor
