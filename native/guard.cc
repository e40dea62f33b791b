#include "guard.h"

#include <sys/epoll.h>

#include <cerrno>

namespace evisor {
namespace {

enum class Verdict { kPollable, kAlwaysReady, kRefused };

Verdict Examine(int fd) {
  // Removing a descriptor from itself never succeeds, but the kernel looks it up first. EBADF is a closed or O_PATH
  // descriptor, and EPERM one that epoll cannot hold, such as a regular file.
  epoll_event event{};
  epoll_ctl(fd, EPOLL_CTL_DEL, fd, &event);
  if (errno == EBADF) return Verdict::kRefused;
  return errno == EPERM ? Verdict::kAlwaysReady : Verdict::kPollable;
}

}  // namespace

void Guard::Watch(int fd) {
  if (static_cast<size_t>(fd) >= fds_.size()) fds_.resize(fd + 1);
  fds_[fd].watchers++;
  Change(fd);
}

void Guard::Unwatch(int fd) {
  // The watchers that remain may need another event mask, which sends the descriptor to the kernel again.
  if (--fds_[fd].watchers > 0) Change(fd);
  else fds_[fd].condemned = false;
}

void Guard::SuspectAll() {
  for (size_t fd = 0; fd < fds_.size(); fd++) {
    if (fds_[fd].watchers > 0) Change(static_cast<int>(fd));
  }
}

void Guard::Check(struct ev_loop* loop) {
  size_t kept = 0;
  for (int fd : changed_) {
    Verdict verdict = fds_[fd].watchers > 0 ? Examine(fd) : Verdict::kPollable;
    // libev makes up these events by itself, and its epoll descriptor stays quiet: the loop never settles.
    if (verdict == Verdict::kAlwaysReady) {
      changed_[kept++] = fd;
      continue;
    }
    fds_[fd].changed = false;
    if (verdict == Verdict::kRefused) {
      fds_[fd].condemned = true;
      ev_feed_fd_event(loop, fd, EV_READ | EV_WRITE);
    }
  }
  changed_.resize(kept);
}

void Guard::Change(int fd) {
  if (!fds_[fd].changed) changed_.push_back(fd);
  fds_[fd].changed = true;
}

}  // namespace evisor
