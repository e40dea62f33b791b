#include "sockets.h"

#include <arpa/inet.h>
#include <unistd.h>

#include <cstring>

#include "addon.h"

namespace evisor {

int UnixAddress(const std::string& path, Address* out) {
  memset(out, 0, sizeof *out);
  if (path.size() >= sizeof out->local.sun_path) return -ENAMETOOLONG;
  out->local.sun_family = AF_UNIX;
  memcpy(out->local.sun_path, path.data(), path.size());
  if (path[0] == '@') out->local.sun_path[0] = '\0';
  // An abstract name is every byte of the address, so the size must be exact.
  out->size = offsetof(sockaddr_un, sun_path) + path.size();
  return 0;
}

namespace {

constexpr int kStream = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;

int InternetAddress(const std::string& host, int port, Address* out) {
  memset(out, 0, sizeof *out);
  out->size = sizeof *out;
  if (uv_ip4_addr(host.c_str(), port, &out->ipv4) == 0) return 0;
  return uv_ip6_addr(host.c_str(), port, &out->ipv6);
}

int Listen(Thread&, std::string host, int port) {
  Address address;
  int error = port < 0 ? UnixAddress(host, &address) : InternetAddress(host, port, &address);
  if (error < 0) return error;
  int fd = socket(address.any.sa_family, kStream, 0);
  if (fd < 0) return -errno;
  int on = 1;
  setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  // The kernel cuts the backlog down to net.core.somaxconn.
  if (bind(fd, &address.any, address.size) == 0 && listen(fd, 65535) == 0) return fd;
  error = -errno;
  close(fd);
  return error;
}

int Knock(Thread&, std::string path) {
  Address address;
  if (int error = UnixAddress(path, &address)) return error;
  int fd = socket(AF_UNIX, kStream, 0);
  if (fd < 0) return -errno;
  int result = OrErrno(connect(fd, &address.any, address.size));
  close(fd);
  return result;
}

int Accept(Thread&, int fd) {
  int client;
  do client = accept4(fd, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
  while (client < 0 && (errno == EINTR || errno == ECONNABORTED));
  return OrErrno(client);
}

int LocalPort(Thread&, int fd) {
  Address address = {};
  address.size = sizeof address;
  if (getsockname(fd, &address.any, &address.size) < 0) return -errno;
  if (address.any.sa_family == AF_INET) return ntohs(address.ipv4.sin_port);
  return address.any.sa_family == AF_INET6 ? ntohs(address.ipv6.sin6_port) : -EAFNOSUPPORT;
}

int SocketPair(Thread&, Span<int> out) {
  return out.size < 2 ? -EINVAL : OrErrno(socketpair(AF_UNIX, kStream, 0, out.data));
}

int Send(Thread&, int fd, Span<char> bytes) {
  return OrErrno(TEMP_FAILURE_RETRY(send(fd, bytes.data, bytes.size, MSG_DONTWAIT | MSG_NOSIGNAL)));
}

}  // namespace

void ExportSockets(Exports& exports) {
  exports.Add<Listen>("listen");
  exports.Add<Knock>("knock");
  exports.Add<Accept>("accept");
  exports.Add<LocalPort>("localPort");
  exports.Add<SocketPair>("socketPair");
  exports.Add<Send>("send");
}

}  // namespace evisor
