#include "sockets.h"

#include <arpa/inet.h>
#include <net/if.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "addon.h"

namespace evisor {

int UnixAddress(const std::string& path, Address* out) {
  memset(out, 0, sizeof *out);
  // A file's name needs room for a NUL after it.
  if (path.size() + (path[0] != '@') > sizeof out->local.sun_path) return -ENAMETOOLONG;
  out->local.sun_family = AF_UNIX;
  memcpy(out->local.sun_path, path.data(), path.size());
  if (path[0] == '@') out->local.sun_path[0] = '\0';
  // An abstract name is every byte of the address, so the size must be exact.
  out->size = offsetof(sockaddr_un, sun_path) + path.size();
  return 0;
}

namespace {

constexpr int kFlags = SOCK_NONBLOCK | SOCK_CLOEXEC;

int ToAddress(const std::string& host, int port, Address* out) {
  if (port < 0) return UnixAddress(host, out);
  memset(out, 0, sizeof *out);
  out->size = sizeof *out;
  if (uv_ip4_addr(host.c_str(), port, &out->ipv4) == 0) return 0;
  return uv_ip6_addr(host.c_str(), port, &out->ipv6);
}

// In the form that src/watchers/address.ts reads.
std::string ToText(const Address& address) {
  char host[INET6_ADDRSTRLEN], zone[IF_NAMESIZE];
  if (address.any.sa_family == AF_INET) {
    uv_ip4_name(&address.ipv4, host, sizeof host);
    return std::string(host) + ':' + std::to_string(ntohs(address.ipv4.sin_port));
  }
  if (address.any.sa_family == AF_INET6) {
    uv_ip6_name(&address.ipv6, host, sizeof host);
    bool zoned = address.ipv6.sin6_scope_id && if_indextoname(address.ipv6.sin6_scope_id, zone);
    return '[' + std::string(host) + (zoned ? '%' + std::string(zone) : "") + "]:" +
           std::to_string(ntohs(address.ipv6.sin6_port));
  }
  if (address.any.sa_family != AF_UNIX || address.size <= offsetof(sockaddr_un, sun_path)) return "";
  const char* path = address.local.sun_path;
  size_t size = std::min<size_t>(address.size, sizeof address.local) - offsetof(sockaddr_un, sun_path);
  if (path[0] == '\0') return '@' + std::string(path + 1, size - 1);
  std::string name(path, strnlen(path, size));
  return name[0] == '@' || name.find('/') == name.npos ? "./" + name : name;
}

int Socket(Thread&, std::string host, int port, int type) {
  Address address;
  if (int error = ToAddress(host, port, &address)) return error;
  return OrErrno(socket(address.any.sa_family, type | kFlags, 0));
}

template <int (*Call)(int, const sockaddr*, socklen_t)>
int WithAddress(Thread&, int fd, std::string host, int port) {
  Address address;
  if (int error = ToAddress(host, port, &address)) return error;
  return OrErrno(Call(fd, &address.any, address.size));
}

int SetSocketOption(Thread&, int fd, int level, int option, int value) {
  return OrErrno(setsockopt(fd, level, option, &value, sizeof value));
}

int Listen(Thread&, int fd, int backlog) { return OrErrno(listen(fd, backlog)); }

int Accept(Thread&, int fd) {
  int client;
  do client = accept4(fd, nullptr, nullptr, kFlags);
  while (client < 0 && (errno == EINTR || errno == ECONNABORTED));
  return OrErrno(client);
}

int SocketError(Thread&, int fd) {
  int error;
  socklen_t size = sizeof error;
  return getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size) < 0 ? -errno : error;
}

int Shutdown(Thread&, int fd, int how) { return OrErrno(shutdown(fd, how)); }

std::string SocketAddress(Thread&, int fd, bool of_peer, Span<int> result) {
  if (result.size < 1) return "";
  Address address = {};
  address.size = sizeof address.local;
  result.data[0] = OrErrno((of_peer ? getpeername : getsockname)(fd, &address.any, &address.size));
  return ToText(address);
}

int SocketPair(Thread&, Span<int> out) {
  return out.size < 2 ? -EINVAL : OrErrno(socketpair(AF_UNIX, SOCK_STREAM | kFlags, 0, out.data));
}

int Send(Thread&, int fd, Span<char> bytes) {
  return OrErrno(TEMP_FAILURE_RETRY(send(fd, bytes.data, bytes.size, MSG_DONTWAIT | MSG_NOSIGNAL)));
}

int SendTo(Thread&, int fd, Span<char> bytes, std::string host, int port) {
  Address to;
  if (int error = ToAddress(host, port, &to)) return error;
  return OrErrno(TEMP_FAILURE_RETRY(sendto(fd, bytes.data, bytes.size, MSG_NOSIGNAL, &to.any, to.size)));
}

std::string ReceiveFrom(Thread&, int fd, Span<char> buffer, Span<int> result) {
  if (result.size < 2) return "";
  Address from = {};
  iovec data{buffer.data, buffer.size};
  msghdr message = {};
  message.msg_name = &from.any;
  message.msg_namelen = sizeof from.local;
  message.msg_iov = &data;
  message.msg_iovlen = 1;
  result.data[0] = OrErrno(TEMP_FAILURE_RETRY(recvmsg(fd, &message, 0)));
  result.data[1] = message.msg_flags & MSG_TRUNC;
  from.size = message.msg_namelen;
  return ToText(from);
}

}  // namespace

void ExportSockets(Exports& exports) {
  exports.Add<Socket>("socket");
  exports.Add<SetSocketOption>("setSocketOption");
  exports.Add<WithAddress<bind>>("bind");
  exports.Add<WithAddress<connect>>("connect");
  exports.Add<Listen>("listen");
  exports.Add<Accept>("accept");
  exports.Add<SocketError>("socketError");
  exports.Add<Shutdown>("shutdown");
  exports.Add<SocketAddress>("socketAddress");
  exports.Add<SocketPair>("socketPair");
  exports.Add<Send>("send");
  exports.Add<SendTo>("sendTo");
  exports.Add<ReceiveFrom>("receiveFrom");
}

}  // namespace evisor
