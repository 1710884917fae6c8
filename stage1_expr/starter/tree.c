#include "tree.h"

Node *node(int kind, Node *left, Node *right) {
  Node *made = calloc(1, sizeof(Node));
  if (!made) fail("out of memory");
  *made = (Node){.kind = kind, .left = left, .right = right};
  return made;
}

void fail(const char *format, ...) {
  va_list values;
  va_start(values, format);
  fputs("error: ", stderr);
  vfprintf(stderr, format, values);
  fputs("\n", stderr);
  exit(1);
}
