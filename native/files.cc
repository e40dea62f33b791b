// Pipes, terminals, and reads and writes that report EAGAIN without building an exception.
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdlib>

#include "addon.h"

namespace evisor {
namespace {

int Pipe(Thread&, Span<int> out) { return out.size < 2 ? -EINVAL : OrErrno(pipe2(out.data, O_NONBLOCK | O_CLOEXEC)); }

int ChildPipe(Thread& thread, int parent_end, Span<int> out) {
  if (out.size < 2) return -EINVAL;
  if (pipe2(out.data, O_CLOEXEC) < 0) return -errno;
  fcntl(out.data[parent_end & 1], F_SETFL, O_NONBLOCK);
  thread.Own(out.data[0]);
  thread.Own(out.data[1]);
  return 0;
}

int OpenPty(Thread& thread, Span<int> out) {
  if (out.size < 2) return -EINVAL;
  int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  if (master < 0) return -errno;
  char name[64];
  bool named = unlockpt(master) == 0 && ptsname_r(master, name, sizeof name) == 0;
  int slave = named ? OrErrno(open(name, O_RDWR | O_NOCTTY | O_CLOEXEC)) : -errno;
  if (slave < 0) {
    close(master);
    return slave;
  }
  out.data[0] = thread.Own(master);
  out.data[1] = thread.Own(slave);
  return 0;
}

int ResizePty(Thread&, int fd, int columns, int rows) {
  winsize size = {static_cast<unsigned short>(rows), static_cast<unsigned short>(columns), 0, 0};
  return OrErrno(ioctl(fd, TIOCSWINSZ, &size));
}

int ResizePipe(Thread&, int fd, int size) { return OrErrno(fcntl(fd, F_SETPIPE_SZ, size)); }

bool IsHungUp(Thread&, int fd) {
  pollfd entry = {fd, 0, 0};
  return poll(&entry, 1, 0) > 0 && (entry.revents & POLLHUP);
}

int Duplicate(Thread& thread, int fd) { return thread.Own(OrErrno(fcntl(fd, F_DUPFD_CLOEXEC, 3))); }

int Close(Thread& thread, int fd) {
  thread.owned_fds.erase(fd);
  return OrErrno(close(fd));
}

int Read(Thread&, int fd, Span<char> buffer) {
  return OrErrno(TEMP_FAILURE_RETRY(read(fd, buffer.data, buffer.size)));
}

int Write(Thread&, int fd, Span<char> bytes) {
  return OrErrno(TEMP_FAILURE_RETRY(write(fd, bytes.data, bytes.size)));
}

}  // namespace

void ExportFiles(Exports& exports) {
  exports.Add<Pipe>("pipe");
  exports.Add<ChildPipe>("childPipe");
  exports.Add<OpenPty>("openPty");
  exports.Add<ResizePty>("resizePty");
  exports.Add<ResizePipe>("resizePipe");
  exports.Add<IsHungUp>("isHungUp");
  exports.Add<Duplicate>("duplicate");
  exports.Add<Close>("close");
  exports.Add<Read>("read");
  exports.Add<Write>("write");
}

}  // namespace evisor
