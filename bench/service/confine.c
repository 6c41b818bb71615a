/*
 * Preloaded into `openssl ocsp`, which has no flag for either of these. It listens on every
 * interface, and this keeps it on loopback. With -multi it sends a line to syslog for each request,
 * and this drops those, which spares the host's log and makes openssl faster.
 */
#include <netinet/in.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int bind(int socket, const struct sockaddr* given, socklen_t length) {
  struct sockaddr_storage address;
  memcpy(&address, given, length);
  if (address.ss_family == AF_INET) {
    ((struct sockaddr_in*)&address)->sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  } else if (address.ss_family == AF_INET6) {
    /* ::ffff:127.0.0.1 */
    const struct in6_addr mapped = {{{[10] = 0xff, 0xff, 127, 0, 0, 1}}};
    ((struct sockaddr_in6*)&address)->sin6_addr = mapped;
  }
  return (int)syscall(SYS_bind, socket, &address, length);
}

void syslog(int priority, const char* format, ...) {}

/* What glibc's fortified headers make of syslog. */
void __syslog_chk(int priority, int flag, const char* format, ...) {}
