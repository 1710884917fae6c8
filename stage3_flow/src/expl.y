%grmtools{yacckind: Grmtools, recoverer: RecoveryKind::None}
%start Program

// Loosest first. These lines settle every conflict in the rule for Expr.
%left 'or'
%left 'and'
%right 'not'
%left '==' '!='
%left '<' '>' '<=' '>='
%left '+' '-'
%left '*' '/' '%'

%%

Program -> Program:
      Script { Program { body: $1 } }
    ;

Script -> Vec<Statement>:
      'begin' Statements End { $2 }
    | Statement Statements   { join(vec![$1], $2) }
    |                        { vec![] }
    ;

End -> (): 'end' Semicolon {};

Semicolon -> (): ';' {} | {};

// Statements

Statements -> Vec<Statement>:
      Statements Statement { append($1, $2) }
    |                      { vec![] }
    ;

Statement -> Statement: StatementKind { Statement { kind: $1, span: $span } };

StatementKind -> StatementKind:
      'read' '(' Place ')' ';' { Read($3) }
    | 'write' '(' Expr ')' ';' { Write($3) }
    | Place '=' Expr ';'       { Assign($1, $3) }
    | 'if' Expr 'then' Statements Else 'endif' Semicolon { If($2, $4, $5) }
    | 'while' Expr 'do' Statements 'endwhile' Semicolon  { While($2, $4) }
    | 'do' Statements 'while' Expr ';'                   { DoWhile($2, $4) }
    | 'repeat' Statements 'until' Expr ';'               { RepeatUntil($2, $4) }
    | 'break' ';'              { Break }
    | 'continue' ';'           { Continue }
    | 'breakpoint' ';'         { Breakpoint }
    ;

Else -> Vec<Statement>:
      'else' Statements { $2 }
    |                   { vec![] }
    ;

// Expressions

Expr -> Expr:
      Expr '+' Expr   { Expr::arithmetic(Add, $1, $3, $span) }
    | Expr '-' Expr   { Expr::arithmetic(Sub, $1, $3, $span) }
    | Expr '*' Expr   { Expr::arithmetic(Mul, $1, $3, $span) }
    | Expr '/' Expr   { Expr::arithmetic(Div, $1, $3, $span) }
    | Expr '%' Expr   { Expr::arithmetic(Mod, $1, $3, $span) }
    | Expr '<' Expr   { Expr::new(Compare(Lt, $1.into(), $3.into()), $span) }
    | Expr '>' Expr   { Expr::new(Compare(Gt, $1.into(), $3.into()), $span) }
    | Expr '<=' Expr  { Expr::new(Compare(Le, $1.into(), $3.into()), $span) }
    | Expr '>=' Expr  { Expr::new(Compare(Ge, $1.into(), $3.into()), $span) }
    | Expr '==' Expr  { Expr::new(Compare(Eq, $1.into(), $3.into()), $span) }
    | Expr '!=' Expr  { Expr::new(Compare(Ne, $1.into(), $3.into()), $span) }
    | Expr 'and' Expr { Expr::new(And($1.into(), $3.into()), $span) }
    | Expr 'or' Expr  { Expr::new(Or($1.into(), $3.into()), $span) }
    | 'not' Expr      { Expr::new(Not($2.into()), $span) }
    | Factor          { $1 }
    ;

Factor -> Expr:
      Number       { Expr::new(Number($1), $span) }
    | '(' Expr ')' { $2 }
    | '-' Factor   { Expr::new(Negate($2.into()), $span) }
    | Place        { $1 }
    ;

// Something that can be assigned to.
Place -> Expr:
      'NAME' { Expr::new(Variable($lexer.span_str($span).into()), $span) }
    ;

Number -> i32: 'NUMBER' { number($lexer.span_str($span)) };

%%

use frontend::syntax::{append, join, number};
use xsm_machine::Arithmetic::*;
use xsm_machine::Comparison::*;

use crate::ast::{ExprKind::*, StatementKind::*, *};
