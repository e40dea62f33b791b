// libev WORK COUNT: the same as timers.js and relay.js, with libev from C.
#include <ev.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { PASSES = 7, HOPS = 100000 };

static struct ev_loop *loop;
static long count, left;
static int (*pairs)[2];

static void on_timer(struct ev_loop *loop, ev_timer *timer, int revents) { left--; }

// Like evisor and Node, it reads the clock at each start, so that no timer is early.
static void start(ev_timer *timer, double after, double repeat) {
  ev_now_update(loop);
  ev_timer_init(timer, on_timer, after, repeat);
  ev_timer_start(loop, timer);
}

static double timers(const char *work) {
  ev_timer *all = calloc(count, sizeof *all);
  int shuffle = !strcmp(work, "againShuffled");
  const long factors[] = {7919, 104729, 15013, 49999, 3571};
  int again = !strncmp(work, "again", 5), fire = !strcmp(work, "fire"), step = strcmp(work, "spread") ? 0 : 7919;
  for (long i = 0; again && i < count; i++) start(&all[i], 60, 60);
  double began = ev_time();
  for (long i = 0; again && i < count * 5; i++) {
    ev_now_update(loop);
    ev_timer_again(loop, &all[i * (shuffle ? factors[i / count] : 1) % count]);
  }
  double micros = (ev_time() - began) * 1e6 / count / 5;
  for (long i = 0; !again && i < count; i++) start(&all[i], fire ? 0.001 : 60 + i * step % count / 1000.0, 0);
  if (fire) ev_run(loop, 0);
  for (long i = 0; i < count; i++) ev_timer_stop(loop, &all[i]);
  free(all);
  return again ? micros : (ev_time() - began) * 1e6 / count;
}

static void on_byte(struct ev_loop *loop, ev_io *io, int revents) {
  char byte;
  if (read(io->fd, &byte, 1) != 1 || write(pairs[((long)io->data + 1) % count][1], &byte, 1) != 1) abort();
  if (--left == 0) ev_break(loop, EVBREAK_ONE);
}

// The calls that evisor makes on a socket, which are a shorter way through the kernel.
static void on_socket_byte(struct ev_loop *loop, ev_io *io, int revents) {
  char byte;
  if (recv(io->fd, &byte, 1, 0) != 1 || send(pairs[((long)io->data + 1) % count][1], &byte, 1, MSG_NOSIGNAL) != 1) abort();
  if (--left == 0) ev_break(loop, EVBREAK_ONE);
}

static double relay(const char *work) {
  if (!pairs) {
    pairs = calloc(count, sizeof *pairs);
    ev_io *readers = calloc(count, sizeof *readers);
    for (long i = 0; i < count; i++) {
      if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pairs[i])) abort();
      ev_io_init(&readers[i], strcmp(work, "relay") ? on_socket_byte : on_byte, pairs[i][0], EV_READ);
      readers[i].data = (void *)i;
      ev_io_start(loop, &readers[i]);
      if (i % 10 == 0 && write(pairs[i][1], "x", 1) != 1) abort();
    }
  }
  left = HOPS;
  double began = ev_time();
  ev_run(loop, 0);
  return (ev_time() - began) * 1e6 / (HOPS - left);
}

static int ascending(const void *a, const void *b) { return *(double *)a < *(double *)b ? -1 : 1; }

int main(int argc, char **argv) {
  loop = ev_loop_new(EVBACKEND_EPOLL);
  count = atol(argv[2]);
  double passes[PASSES];
  for (int i = 0; i < PASSES; i++) passes[i] = strncmp(argv[1], "relay", 5) ? timers(argv[1]) : relay(argv[1]);
  qsort(passes + 2, PASSES - 2, sizeof *passes, ascending);
  printf("%f\n", passes[2 + (PASSES - 2) / 2]);
}
