#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <string>

namespace evisor {

// A file of /proc, or "" with errno set.
inline std::string ReadFile(const std::string& path) {
  std::string text;
  int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) return text;
  char buffer[16384];
  for (ssize_t size; (size = read(fd, buffer, sizeof buffer)) > 0;) text.append(buffer, size);
  close(fd);
  return text;
}

}  // namespace evisor
