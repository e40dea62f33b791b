#pragma once

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <string>

namespace evisor {

struct Address {
  union {
    sockaddr any;
    sockaddr_in ipv4;
    sockaddr_in6 ipv6;
    sockaddr_un local;
  };
  socklen_t size;
};

// A leading '@' makes an abstract name. Returns 0 or -errno.
int UnixAddress(const std::string& path, Address* out);

}  // namespace evisor
