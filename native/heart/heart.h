// The heart: a process that stands above a Node program, and starts it again if it dies or stops answering.
// src/process/heart.ts starts it, and is the other end of its link.
#pragma once

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct Bytes {
  char* data;
  size_t size;
};

// The heart's end of the socket to the program. A byte that goes down is a signal's number, or 0 for a ping. Signals
// take this way so that they wait while Node starts, when a real one would be fatal.
struct Link {
  int fd;
  // The program's end, kept in order to take back what it has not read.
  int far;
  struct Bytes unread;
  // The bytes for which the socket has had no room. Each is here once, so a flood of one cannot keep out another.
  unsigned char unsent[256];
  size_t unsent_count;
  bool answered;
  // The program has said that its end is deliberate.
  bool ending;
  // What the program wants its successor told: JSON, and then a command line if it has one, each ending in a NUL.
  struct Bytes memory;
};

void SendDown(struct Link* link, int byte);
void FlushLink(struct Link* link);
// Takes in all that has arrived. At the end of the stream it closes the link.
void ReadLink(struct Link* link);
void CloseLink(struct Link* link);
// Once the program has ended: gives the signals that it never read, and closes its end.
void TakeBack(struct Link* link, sigset_t* unheard);

// systemd listens only to the process that it started. This takes the place of NOTIFY_SOCKET, or gives -1.
int OpenRelay(void);
void Relay(int fd, pid_t sender);
// Any user can fill that socket, so the program sends by the link whatever finds no room there.
void Notify(const char* text, size_t size);

// The program's other jobs. See escort.c and plug.c.
int Escort(pid_t pid);
int PlugAndRun(int plug, int highest, char** command);
