#include "shield.h"

#include <dlfcn.h>
#include <link.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <mutex>
#include <utility>

namespace evisor {

thread_local Waiting waiting;
thread_local int prepared_eventfd = -1;

namespace {

int EpollCtl(int epoll_fd, int operation, int fd, epoll_event* event) {
  int result = epoll_ctl(epoll_fd, operation, fd, event);
  if (result == 0 || (errno != EBADF && errno != ELOOP && errno != EINVAL)) return result;
  waiting.CallOff();
  errno = ENOSPC;
  return result;
}

int Poll(pollfd* fds, nfds_t count, int timeout) {
  int result = poll(fds, count, timeout);
  for (nfds_t at = 0; result > 0 && at < count; at++) {
    if (!(fds[at].revents & POLLNVAL)) continue;
    errno = EBADF;
    return -1;
  }
  return result;
}

int EventFd(unsigned count, int flags) {
  return prepared_eventfd >= 0 ? std::exchange(prepared_eventfd, -1) : eventfd(count, flags);
}

// Rewrites libev's table of imported functions, as the dynamic linker filled it.
int Reroute(dl_phdr_info* object, size_t, void* libev_base) {
  if (object->dlpi_addr != reinterpret_cast<ElfW(Addr)>(libev_base)) return 0;
  ElfW(Addr) base = object->dlpi_addr, read_only_start = 0, read_only_end = 0, page = getpagesize();
  ElfW(Addr) tags[DT_NUM] = {};
  for (const ElfW(Phdr)* header = object->dlpi_phdr; header < object->dlpi_phdr + object->dlpi_phnum; header++) {
    if (header->p_type == PT_GNU_RELRO) {
      read_only_start = (base + header->p_vaddr) & -page;
      read_only_end = (base + header->p_vaddr + header->p_memsz) & -page;
    }
    if (header->p_type != PT_DYNAMIC) continue;
    for (auto* entry = reinterpret_cast<ElfW(Dyn)*>(base + header->p_vaddr); entry->d_tag != DT_NULL; entry++) {
      if (entry->d_tag < DT_NUM) tags[entry->d_tag] = entry->d_un.d_ptr;
    }
  }
  // glibc makes these addresses absolute, and musl does not.
  auto address = [&](int tag) { return tags[tag] < base ? tags[tag] + base : tags[tag]; };
  auto* symbols = reinterpret_cast<ElfW(Sym)*>(address(DT_SYMTAB));
  auto* names = reinterpret_cast<char*>(address(DT_STRTAB));
  auto reroute = [&](int table, int size_tag, size_t step) {
    for (size_t at = 0; at < tags[size_tag]; at += step) {
      auto* relocation = reinterpret_cast<ElfW(Rel)*>(address(table) + at);
      const char* name = names + symbols[relocation->r_info >> (sizeof base == 8 ? 32 : 8)].st_name;
      void* target = strcmp(name, "epoll_ctl") == 0 ? reinterpret_cast<void*>(EpollCtl)
                     : strcmp(name, "poll") == 0    ? reinterpret_cast<void*>(Poll)
                     : strcmp(name, "eventfd") == 0 ? reinterpret_cast<void*>(EventFd)
                                                    : nullptr;
      if (!target) continue;
      ElfW(Addr) place = base + relocation->r_offset;
      void* its_page = reinterpret_cast<void*>(place & -page);
      bool read_only = place >= read_only_start && place < read_only_end;
      if (read_only && mprotect(its_page, page, PROT_READ | PROT_WRITE) < 0) continue;
      *reinterpret_cast<void**>(place) = target;
      if (read_only) mprotect(its_page, page, PROT_READ);
    }
  };
  reroute(DT_JMPREL, DT_PLTRELSZ, tags[DT_PLTREL] == DT_RELA ? sizeof(ElfW(Rela)) : sizeof(ElfW(Rel)));
  // A libev built with -fno-plt has them here.
  reroute(DT_RELA, DT_RELASZ, sizeof(ElfW(Rela)));
  return 1;
}

}  // namespace

void RaiseShield() {
  static std::once_flag once;
  std::call_once(once, [] {
    Dl_info libev;
    if (dladdr(reinterpret_cast<void*>(ev_run), &libev)) dl_iterate_phdr(Reroute, libev.dli_fbase);
  });
}

}  // namespace evisor
