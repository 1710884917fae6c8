#include "tree.h"
#include "parser.tab.h"

static FILE *out;
/* Writes one line of the executable, in the manner of printf. */
#define emit(...) (fprintf(out, __VA_ARGS__), fputs("\n", out))

static int used; /* R0 to R(used - 1) hold values. */

static int take(void) {
  if (used == 20) fail("an expression needs more than 20 registers");
  return used++;
}

/* Gives back the register that was taken last. */
static void release(void) { used--; }

/* Emits the code for an expression, and returns the register that has its value. */
static int expression(Node *tree) {
  if (tree->kind == NUMBER) {
    int result = take();
    emit("MOV R%d, %d", result, tree->value);
    return result;
  }
  int left = expression(tree->left);
  int right = expression(tree->right);
  emit("ADD R%d, R%d", left, right);
  release();
  return left;
}

/* Pushes a service's five words, calls the library, and takes them off again. */
static void library(const char *service, int first, int second_register) {
  int word = take();
  emit("MOV R%d, \"%s\"", word, service);
  emit("PUSH R%d", word);
  emit("MOV R%d, %d", word, first);
  emit("PUSH R%d", word);
  emit("PUSH R%d", second_register);
  emit("ADD SP, 2");
  emit("CALL 0");
  emit("SUB SP, 5");
  release();
}

void generate(Node *program, const char *path) {
  if (!(out = fopen(path, "w"))) fail("cannot write %s", path);
  fputs("0\n2056\n0\n0\n0\n0\n0\n0\n", out);
  emit("MOV SP, 4095");
  library("Write", -2, expression(program));
  release();
  library("Exit", 0, 0);
  fclose(out);
}
