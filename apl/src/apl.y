%grmtools{yacckind: Grmtools, recoverer: RecoveryKind::None}
// One grammar for APL and APSIL. System calls are ordinary calls here; see system_calls.rs.
%start Program

// Loosest first. These lines settle every conflict in the rule for Expr.
%left '&&' '||'
%left '<' '>' '<=' '>=' '==' '!='
%left '+' '-'
%left '*' '/' '%'

%%

Program -> Program: Globals Functions { Program { globals: $1, functions: $2 } };

// Declarations

Globals -> Vec<Declaration>:
      'decl' DeclList 'enddecl' Semicolon { $2 }
    |                                     { vec![] }
    ;

Semicolon -> (): ';' {} | {};

DeclList -> Vec<Declaration>:
      DeclList Declarations ';' { join($1, $2) }
    |                           { vec![] }
    ;

// A name after a comma has the type of the one before it.
Declarations -> Vec<Declaration>:
      Type Name Form             { vec![Declaration { ty: $1, name: $2, form: $3 }] }
    | Declarations ',' Name Form { let ty = $1[0].ty; append($1, Declaration { ty, name: $3, form: $4 }) }
    ;

Type -> Type:
      'integer' { Type::Integer }
    | 'string'  { Type::String }
    ;

Form -> Form:
      '[' Number ']'     { Form::Array($2) }
    | '(' Parameters ')' { Form::Function($2) }
    |                    { Form::Scalar }
    ;

// `integer a, &b; string c`
Parameters -> Vec<Parameter>:
      ParameterList Semicolon { $1 }
    |                         { vec![] }
    ;

ParameterList -> Vec<Parameter>:
      Parameter                   { vec![$1] }
    | ParameterList ';' Parameter { append($1, $3) }
    | ParameterList ',' Parameter { append($1, $3) }
    | ParameterList ',' Ampersand Name
        { let ty = $1[$1.len() - 1].ty; append($1, Parameter { ty, by_reference: $3, name: $4 }) }
    ;

Parameter -> Parameter: Type Ampersand Name { Parameter { ty: $1, by_reference: $2, name: $3 } };

Ampersand -> bool: '&' { true } | { false };

Functions -> Vec<Function>:
      Functions Function { append($1, $2) }
    | Function           { vec![$1] }
    ;

Function -> Function:
      Type Name '(' Parameters ')' '{' Statements '}'
        { Function { signature: Signature { result: $1, name: $2, parameters: $4 }, body: $7, span: $span } }
    ;

// Statements

Statements -> Vec<Statement>:
      Statements Statement { append($1, $2) }
    |                      { vec![] }
    ;

Statement -> Statement: StatementKind ';' { Statement { kind: $1, span: $span } };

StatementKind -> StatementKind:
      Declarations                              { Declare($1) }
    | Place '=' Expr                            { Assign($1, $3) }
    | 'read' Place                              { Read($2) }
    | 'read' '(' Place ')'                      { Read($3) }
    | 'print' Expr                              { Print($2) }
    | 'write' Expr                              { Print($2) }
    | 'if' Expr 'then' Statements Else 'endif'  { If($2, $4, $5) }
    | 'while' Expr 'do' Statements 'endwhile'   { While($2, $4) }
    | 'break'                                   { Break }
    | 'continue'                                { Continue }
    | 'breakpoint'                              { Breakpoint }
    | 'return' Expr                             { Return($2) }
    | Call                                      { Discard($1) }
    ;

Else -> Vec<Statement>:
      'else' Statements { $2 }
    |                   { vec![] }
    ;

// Expressions

Expr -> Expr:
      Expr '+' Expr  { Expr::binary(Arithmetic(Add), $1, $3, $span) }
    | Expr '-' Expr  { Expr::binary(Arithmetic(Sub), $1, $3, $span) }
    | Expr '*' Expr  { Expr::binary(Arithmetic(Mul), $1, $3, $span) }
    | Expr '/' Expr  { Expr::binary(Arithmetic(Div), $1, $3, $span) }
    | Expr '%' Expr  { Expr::binary(Arithmetic(Mod), $1, $3, $span) }
    | Expr '<' Expr  { Expr::binary(Compare(Lt), $1, $3, $span) }
    | Expr '>' Expr  { Expr::binary(Compare(Gt), $1, $3, $span) }
    | Expr '<=' Expr { Expr::binary(Compare(Le), $1, $3, $span) }
    | Expr '>=' Expr { Expr::binary(Compare(Ge), $1, $3, $span) }
    | Expr '==' Expr { Expr::binary(Compare(Eq), $1, $3, $span) }
    | Expr '!=' Expr { Expr::binary(Compare(Ne), $1, $3, $span) }
    | Expr '&&' Expr { Expr::binary(And, $1, $3, $span) }
    | Expr '||' Expr { Expr::binary(Or, $1, $3, $span) }
    | Factor         { $1 }
    ;

Factor -> Expr:
      Number       { Expr::new(ExprKind::Number($1), $span) }
    | 'STRING'     { Expr::new(ExprKind::Text(string($lexer.span_str($span), Model::Xos)), $span) }
    | Place        { $1 }
    | Call         { $1 }
    | '(' Expr ')' { $2 }
    | '+' Factor   { Expr::times($2, 1, $span) }
    | '-' Factor   { Expr::times($2, -1, $span) }
    | '!' Factor   { Expr::new(ExprKind::Not($2.into()), $span) }
    ;

Place -> Expr:
      Name              { Expr::place($1, None, $span) }
    | Name '[' Expr ']' { Expr::place($1, Some($3), $span) }
    ;

Call -> Expr:
      Name '(' Arguments ')' { Expr::new(ExprKind::Call($1, $3), $span) }
    | Name '(' ')'           { Expr::new(ExprKind::Call($1, vec![]), $span) }
    ;

Arguments -> Vec<Expr>:
      Arguments ',' Expr { append($1, $3) }
    | Expr               { vec![$1] }
    ;

Name -> Name: 'NAME' { Name { text: $lexer.span_str($span).into(), span: $span } };

Number -> i32: 'NUMBER' { number($lexer.span_str($span)) };

%%

use frontend::syntax::{append, join, number, string};
use xsm_machine::Arithmetic::*;
use xsm_machine::Comparison::*;
use xsm_machine::Model;

use crate::ast::{Operator::*, StatementKind::*, *};
