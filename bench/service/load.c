/*
 * Sends prebuilt OCSP requests to a port on loopback, and checks that each answer is "good" for
 * that serial number and repeats the nonce. It shares the processors with the server, so it does no
 * more.
 *
 * Usage: load PORT REQUESTS SIZE SERIAL_END NONCE CONNECTIONS MILLISECONDS PID...
 * REQUESTS is a file of HTTP requests of SIZE bytes each. In each, the serial number ends at
 * SERIAL_END, and the last NONCE bytes are a nonce. Prints the number of answers, the seconds that
 * they took, and the seconds of processor time that the PIDs used. With 0 MILLISECONDS it goes
 * through the file once.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { kMostConnections = 256, kLargest = 4096, kSerialTail = 12, kPatience = 10000 };

typedef struct {
  char request[kLargest];
  char response[kLargest];
  size_t received;
} Exchange;

static struct sockaddr_in server;
static char* requests;
static size_t count, size, serial_end, nonce_size;
static size_t sent;
static struct pollfd sockets[kMostConnections];
static Exchange exchanges[kMostConnections];

static void check(int holds, const char* what) {
  if (holds) return;
  (void)fprintf(stderr, "load: %s failed\n", what);
  exit(1);
}

static double seconds_on(clockid_t clock) {
  struct timespec now;
  check(clock_gettime(clock, &now) == 0, "reading a clock");
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double processor_seconds(char** pids) {
  double total = 0;
  for (clockid_t clock; *pids != NULL; ++pids) {
    check(clock_getcpuclockid(atoi(*pids), &clock) == 0, "finding the server's clock");
    total += seconds_on(clock);
  }
  return total;
}

static void read_requests(const char* path) {
  struct stat about;
  FILE* file = fopen(path, "rb");
  check(file != NULL && stat(path, &about) == 0 && size <= kLargest, "opening the requests");
  count = about.st_size / size;
  requests = malloc(about.st_size);
  check(requests != NULL && fread(requests, size, count, file) == count, "reading the requests");
}

static void ask(int at) {
  Exchange* exchange = &exchanges[at];
  if (sockets[at].fd < 0) {
    sockets[at] = (struct pollfd){socket(AF_INET, SOCK_STREAM, 0), POLLIN, 0};
    check(connect(sockets[at].fd, (struct sockaddr*)&server, sizeof server) == 0, "connecting");
  }
  memcpy(exchange->request, requests + sent++ % count * size, size);
  for (size_t i = size - nonce_size; i < size; ++i) exchange->request[i] = (char)random();
  exchange->received = 0;
  check(send(sockets[at].fd, exchange->request, size, MSG_NOSIGNAL) == (ssize_t)size, "sending");
}

static void check_answer(const Exchange* exchange) {
  const char* const response = exchange->response;
  /* RFC 6960, 4.2.1: the status follows the serial number, and "good" is an empty [0]. */
  char good[kSerialTail + 2] = {[kSerialTail] = (char)0x80};
  memcpy(good, exchange->request + serial_end - kSerialTail, kSerialTail);
  check(memmem(response, exchange->received, good, sizeof good) != NULL, "the answer's status");
  check(memmem(response, exchange->received, exchange->request + size - nonce_size, nonce_size) !=
            NULL,
        "the answer's nonce");
}

/* Whether the exchange is over. A server that will close is left to do so first, as clients do. */
static int receive(int at) {
  Exchange* exchange = &exchanges[at];
  char* const response = exchange->response;
  const ssize_t got =
      recv(sockets[at].fd, response + exchange->received, kLargest - 1 - exchange->received, 0);
  check(got >= 0, "receiving");
  if (got == 0) {
    close(sockets[at].fd);
    sockets[at].fd = -1;
    return 1;
  }
  exchange->received += got;
  response[exchange->received] = '\0';
  const char* const body = strstr(response, "\r\n\r\n");
  const char* const length = strstr(response, "Content-Length: ");
  return body != NULL && length != NULL && strstr(response, "Connection: keep-alive") != NULL &&
         body + 4 + atoi(strchr(length, ' ')) == response + exchange->received;
}

int main(int argc, char** argv) {
  check(argc >= 8, "reading the arguments");
  server = (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons(atoi(argv[1])),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  size = atoi(argv[3]);
  serial_end = atoi(argv[4]);
  nonce_size = atoi(argv[5]);
  const int connections = atoi(argv[6]);
  check(connections <= kMostConnections, "the number of connections");
  read_requests(argv[2]);
  srandom(getpid());
  const size_t first = sent = random() % count;

  const double used = processor_seconds(argv + 8);
  const double start = seconds_on(CLOCK_MONOTONIC);
  const double duration = atof(argv[7]) / 1000;
  for (int at = 0; at < connections; ++at) {
    sockets[at].fd = -1;
    ask(at);
  }
  for (int waiting = connections; waiting > 0;) {
    check(poll(sockets, connections, kPatience) > 0, "waiting for an answer");
    const int go_on =
        duration > 0 ? seconds_on(CLOCK_MONOTONIC) < start + duration : sent - first < count;
    for (int at = 0; at < connections; ++at) {
      if (sockets[at].revents == 0 || !receive(at)) continue;
      check_answer(&exchanges[at]);
      if (go_on) {
        ask(at);
      } else {
        sockets[at].fd = -1;
        --waiting;
      }
    }
  }
  const double seconds = seconds_on(CLOCK_MONOTONIC) - start;
  printf("%zu %f %f\n", sent - first, seconds, processor_seconds(argv + 8) - used);
  return 0;
}
