#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct Node {
  int kind;  /* the token that it is made for, such as '+' or NUMBER */
  int value; /* of a NUMBER */
  struct Node *left, *right;
} Node;

Node *node(int kind, Node *left, Node *right);
/* Prints an error in the manner of printf, and ends the compiler. */
_Noreturn void fail(const char *format, ...);
void generate(Node *program, const char *path);
