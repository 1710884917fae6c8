%{
#include "tree.h"

int yylex(void);
extern FILE *yyin;
extern int yylineno;
static Node *program;

static void yyerror(const char *message) {
  fail("line %d: %s", yylineno, message);
}
%}
%union { int number; struct Node *node; }
%token <number> NUMBER
%type <node> Expr
%left '+'
%%
Program: Expr          { program = $1; }
       ;
Expr: Expr '+' Expr    { $$ = node('+', $1, $3); }
    | '(' Expr ')'     { $$ = $2; }
    | NUMBER           { $$ = node(NUMBER, NULL, NULL); $$->value = $1; }
    ;
%%
int main(int count, char **words) {
  if (count != 3) fail("usage: compiler SOURCE OUTPUT");
  if (!(yyin = fopen(words[1], "r"))) fail("cannot read %s", words[1]);
  yyparse();
  generate(program, words[2]);
  return 0;
}
