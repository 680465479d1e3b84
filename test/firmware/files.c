/* A tiny shell over newlib's rdimon, for the semihosting tests. Each line of input is one command. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include "runtime.h"

static void result(int failed) {
  if (failed) printf("error %d\n", errno);
  else puts("ok");
}

static int call(int operation, const char *first, const char *second) {
  const uint32_t block[4] = {(uint32_t)first, strlen(first), (uint32_t)second, strlen(second)};
  int value = semihost(operation, block);
  errno = semihost(0x13, 0);
  return value;
}

int main(void) {
  char line[400], text[100];
  FILE *file = 0;
  while (fgets(line, sizeof line, stdin)) {
    const char *command = strtok(line, " \n"), *first = strtok(0, " \n"), *second = strtok(0, " \n");
    if (!strcmp(command, "open")) result(!(file = fopen(first, second)));
    if (!strcmp(command, "close")) result(fclose(file));
    if (!strcmp(command, "put")) result(fputs(first, file) < 0 || fflush(file));
    if (!strcmp(command, "get")) puts(fgets(text, sizeof text, file) ? text : "end");
    if (!strcmp(command, "seek")) result(fseek(file, atoi(first), atoi(first) < 0 ? SEEK_END : SEEK_SET));
    if (!strcmp(command, "remove")) result(remove(first));
    if (!strcmp(command, "rename")) result(call(0x0f, first, second));
    if (!strcmp(command, "system")) result(call(0x12, first, ""));
    if (!strcmp(command, "say")) puts(first);
    if (!strcmp(command, "complain")) fputs(first, stderr);
    if (!strcmp(command, "exit")) exit(atoi(first));
    if (!strcmp(command, "clocks")) printf("%d %d\n", (int)clock(), (int)time(0));
    if (!strcmp(command, "arguments")) {
      uint32_t block[2] = {(uint32_t)text, sizeof text};
      semihost(0x15, block);
      printf("%s (%d)\n", text, (int)block[1]);
    }
    fflush(stdout);
  }
  return 0;
}

void _fini(void) {}
