// Passes descriptors between processes, over Unix stream sockets.
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>

#include "addon.h"

namespace evisor {
namespace {

// Some bytes, with room for one descriptor.
struct Parcel {
  explicit Parcel(Span<char> bytes) : data{bytes.data, bytes.size} {
    message.msg_iov = &data;
    message.msg_iovlen = 1;
    message.msg_control = control;
    // CMSG_SPACE would leave room for a second. The kernel closes those that find none.
    message.msg_controllen = CMSG_LEN(sizeof(int));
  }

  iovec data;
  msghdr message = {};
  alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {};
};

int SendDescriptor(Thread&, int fd, Span<char> bytes, int passed) {
  Parcel parcel(bytes);
  parcel.message.msg_controllen = sizeof parcel.control;
  auto* header = reinterpret_cast<cmsghdr*>(parcel.control);
  header->cmsg_level = SOL_SOCKET;
  header->cmsg_type = SCM_RIGHTS;
  header->cmsg_len = CMSG_LEN(sizeof passed);
  memcpy(CMSG_DATA(header), &passed, sizeof passed);
  return OrErrno(sendmsg(fd, &parcel.message, MSG_DONTWAIT | MSG_NOSIGNAL));
}

int ReceiveDescriptor(Thread& thread, int fd, Span<char> bytes, Span<int> passed) {
  if (passed.size < 1) return -EINVAL;
  passed.data[0] = -1;
  Parcel parcel(bytes);
  int size = OrErrno(recvmsg(fd, &parcel.message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC));
  cmsghdr* header = size < 0 ? nullptr : CMSG_FIRSTHDR(&parcel.message);
  if (header && header->cmsg_type == SCM_RIGHTS && header->cmsg_len >= CMSG_LEN(sizeof(int))) {
    memcpy(passed.data, CMSG_DATA(header), sizeof(int));
    thread.Own(passed.data[0]);
  }
  return size;
}

int UnreadBytes(Thread&, int fd) {
  int count = 0;
  return ioctl(fd, FIONREAD, &count) < 0 ? -errno : count;
}

int PeerOf(Thread&, int fd, Span<int> out) {
  if (out.size < 2) return -EINVAL;
  ucred peer;
  socklen_t size = sizeof peer;
  if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0) return -errno;
  out.data[0] = peer.pid;
  out.data[1] = static_cast<int>(peer.uid);
  return 0;
}

}  // namespace

void ExportPassing(Exports& exports) {
  exports.Add<SendDescriptor>("sendDescriptor");
  exports.Add<ReceiveDescriptor>("receiveDescriptor");
  exports.Add<UnreadBytes>("unreadBytes");
  exports.Add<PeerOf>("peerOf");
}

}  // namespace evisor
