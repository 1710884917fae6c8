%grmtools{yacckind: Grmtools, recoverer: RecoveryKind::None}
%start Program

// Loosest first. These lines settle every conflict in the rule for Expr.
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
    ;

// Expressions

Expr -> Expr:
      Expr '+' Expr   { Expr::arithmetic(Add, $1, $3, $span) }
    | Expr '-' Expr   { Expr::arithmetic(Sub, $1, $3, $span) }
    | Expr '*' Expr   { Expr::arithmetic(Mul, $1, $3, $span) }
    | Expr '/' Expr   { Expr::arithmetic(Div, $1, $3, $span) }
    | Expr '%' Expr   { Expr::arithmetic(Mod, $1, $3, $span) }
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

use crate::ast::{ExprKind::*, StatementKind::*, *};
