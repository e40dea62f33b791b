// Unix datagram sockets, which systemd's notification protocol uses and Node lacks.
#include <unistd.h>

#include <cstring>

#include "addon.h"
#include "sockets.h"

namespace evisor {
namespace {

constexpr int kDatagram = SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC;

int BindDatagram(Thread&, std::string path) {
  Address address;
  if (int error = UnixAddress(path, &address)) return error;
  int fd = socket(AF_UNIX, kDatagram, 0);
  if (fd < 0) return -errno;
  int on = 1;
  if (setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &on, sizeof on) == 0 && bind(fd, &address.any, address.size) == 0) {
    return fd;
  }
  int error = -errno;
  close(fd);
  return error;
}

int ReceiveDatagram(Thread&, int fd, Span<char> bytes, Span<int> uid) {
  if (uid.size < 1) return -EINVAL;
  // A sender of BARRIER=1 waits for its descriptor to be closed. The kernel would close those that find no room here,
  // but qemu leaves them open, so there is room for all that a message can carry.
  alignas(cmsghdr) char control[CMSG_SPACE(sizeof(ucred)) + CMSG_SPACE(253 * sizeof(int))];
  iovec data{bytes.data, bytes.size};
  msghdr message = {};
  message.msg_iov = &data;
  message.msg_iovlen = 1;
  message.msg_control = control;
  message.msg_controllen = sizeof control;
  int size = OrErrno(TEMP_FAILURE_RETRY(recvmsg(fd, &message, MSG_DONTWAIT | MSG_TRUNC | MSG_CMSG_CLOEXEC)));
  if (size < 0) return size;

  ucred sender{0, static_cast<uid_t>(-1), 0};
  for (cmsghdr* header = CMSG_FIRSTHDR(&message); header; header = CMSG_NXTHDR(&message, header)) {
    if (header->cmsg_type == SCM_CREDENTIALS) memcpy(&sender, CMSG_DATA(header), sizeof sender);
    size_t count = header->cmsg_type == SCM_RIGHTS ? (header->cmsg_len - CMSG_LEN(0)) / sizeof(int) : 0;
    for (size_t at = 0; at < count; at++) close(reinterpret_cast<int*>(CMSG_DATA(header))[at]);
  }
  uid.data[0] = static_cast<int>(sender.uid);
  return size;
}

int SendDatagram(Thread&, std::string path, std::string text) {
  Address address;
  if (int error = UnixAddress(path, &address)) return error;
  int fd = socket(AF_UNIX, kDatagram, 0);
  if (fd < 0) return -errno;
  int result = OrErrno(sendto(fd, text.data(), text.size(), MSG_NOSIGNAL, &address.any, address.size));
  close(fd);
  return result;
}

}  // namespace

void ExportNotify(Exports& exports) {
  exports.Add<BindDatagram>("bindDatagram");
  exports.Add<ReceiveDatagram>("receiveDatagram");
  exports.Add<SendDatagram>("sendDatagram");
}

}  // namespace evisor
