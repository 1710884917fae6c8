%option noyywrap nounput noinput yylineno
%{
#include "tree.h"
#include "parser.tab.h"
%}
%%
[ \t\r\n]+   { /* Spaces only separate tokens. */ }
[0-9]+       { yylval.number = atoi(yytext); return NUMBER; }
.            { return yytext[0]; }
%%
