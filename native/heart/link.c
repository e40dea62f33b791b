#include "heart.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

// What comes up is a letter, a length of four bytes with the lowest first, and that many bytes. A heart outlives many
// versions of the program, so a letter keeps its meaning, and one that is unknown is passed over.
enum { kHeader = 5, kAnswer = 'A', kEnding = 'E', kCrashing = 'C', kMemory = 'M', kNotice = 'N' };

void SendDown(struct Link* link, int byte) {
  if (link->fd < 0) return;
  if (!memchr(link->unsent, byte, link->unsent_count)) link->unsent[link->unsent_count++] = (unsigned char)byte;
  FlushLink(link);
}

void FlushLink(struct Link* link) {
  if (link->unsent_count == 0) return;
  ssize_t size = send(link->fd, link->unsent, link->unsent_count, MSG_DONTWAIT | MSG_NOSIGNAL);
  if (size < 0 && errno == EAGAIN) return;
  // After any other failure, no one is left to read them.
  if (size < 0) size = link->unsent_count;
  link->unsent_count -= size;
  memmove(link->unsent, link->unsent + size, link->unsent_count);
}

// Only a whole message replaces the memory, so a death in the midst of one leaves the last.
static void Remember(struct Link* link, const char* data, size_t size) {
  char* copy = size > 0 && data[size - 1] == '\0' ? malloc(size) : NULL;
  if (!copy) return;
  free(link->memory.data);
  link->memory = (struct Bytes){memcpy(copy, data, size), size};
}

static void TakeMessages(struct Link* link) {
  struct Bytes* unread = &link->unread;
  while (unread->size >= kHeader) {
    const unsigned char* header = (unsigned char*)unread->data;
    size_t size = header[1] | header[2] << 8 | header[3] << 16 | (uint32_t)header[4] << 24;
    if (unread->size - kHeader < size) return;
    if (header[0] == kAnswer) link->answered = true;
    if (header[0] == kEnding || header[0] == kCrashing) link->ending = header[0] == kEnding;
    if (header[0] == kMemory) Remember(link, unread->data + kHeader, size);
    if (header[0] == kNotice) Notify(unread->data + kHeader, size);
    unread->size -= kHeader + size;
    memmove(unread->data, unread->data + kHeader + size, unread->size);
  }
}

void ReadLink(struct Link* link) {
  enum { kChunk = 16384 };
  while (link->fd >= 0) {
    char* grown = realloc(link->unread.data, link->unread.size + kChunk);
    if (!grown) return;
    link->unread.data = grown;
    ssize_t size = recv(link->fd, grown + link->unread.size, kChunk, MSG_DONTWAIT);
    if (size < 0 && errno == EAGAIN) return;
    if (size <= 0) break;
    link->unread.size += size;
    TakeMessages(link);
  }
  CloseLink(link);
}

void TakeBack(struct Link* link, sigset_t* unheard) {
  sigemptyset(unheard);
  // A ping is no signal's number, and so is not added.
  for (unsigned char byte; recv(link->far, &byte, 1, MSG_DONTWAIT) == 1;) sigaddset(unheard, byte);
  for (size_t at = 0; at < link->unsent_count; at++) sigaddset(unheard, link->unsent[at]);
  close(link->far);
}

void CloseLink(struct Link* link) {
  if (link->fd >= 0) close(link->fd);
  link->fd = -1;
  link->unread.size = link->unsent_count = 0;
}
