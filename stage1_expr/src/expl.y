%grmtools{yacckind: Grmtools, recoverer: RecoveryKind::None}
%start Program

// Loosest first. These lines settle every conflict in the rule for Expr.
%left '+' '-'
%left '*' '/' '%'

%%

Program -> Program:
      Expr            { Program { value: $1 } }
    // The scanner puts this token before input that is in prefix form.
    | 'PREFIX' Prefix { Program { value: $2 } }
    ;

Prefix -> Expr:
      '+' Prefix Prefix { Expr::arithmetic(Add, $2, $3, $span) }
    | '-' Prefix Prefix { Expr::arithmetic(Sub, $2, $3, $span) }
    | '*' Prefix Prefix { Expr::arithmetic(Mul, $2, $3, $span) }
    | '/' Prefix Prefix { Expr::arithmetic(Div, $2, $3, $span) }
    | '%' Prefix Prefix { Expr::arithmetic(Mod, $2, $3, $span) }
    | '(' Prefix ')'    { $2 }
    | Number            { Expr::new(Number($1), $span) }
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
    ;

Number -> i32: 'NUMBER' { number($lexer.span_str($span)) };

%%

use frontend::syntax::number;
use xsm_machine::Arithmetic::*;

use crate::ast::{ExprKind::*, *};
