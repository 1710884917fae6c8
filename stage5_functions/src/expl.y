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
      Declarations Functions
        { Program { globals: $1, functions: $2 } }
    // A program with no functions is the body of `main`.
    | Declarations Script
        { Program { globals: $1, functions: script($2, $span) } }
    | Declarations 'begin' DeclBlock Statements End
        { Program { globals: join($1, $3), functions: script($4, $span) } }
    ;

Script -> Vec<Statement>:
      'begin' Statements End { $2 }
    | Statement Statements   { join(vec![$1], $2) }
    |                        { vec![] }
    ;

End -> (): 'end' Semicolon {};

Semicolon -> (): ';' {} | {};

// Declarations

Declarations -> Vec<Declaration>:
      DeclBlock { $1 }
    |           { vec![] }
    ;

DeclBlock -> Vec<Declaration>: 'decl' DeclList 'enddecl' Semicolon { $2 };

DeclList -> Vec<Declaration>:
      DeclList Declaration { join($1, $2) }
    |                      { vec![] }
    ;

Declaration -> Vec<Declaration>:
      TypeName Declarators ';' { $2.into_iter().map(|each| each.of($1.clone())).collect() }
    | 'tuple' Name '(' ParameterList ')' Declarators ';' { tuples::define_tuple($2, $4, $6) }
    ;

TypeName -> Name:
      'int'        { Name::new("int", $span) }
    | 'str'        { Name::new("str", $span) }
    | 'tuple' Name { tuples::tuple_name($2) }
    ;

Declarators -> Vec<Declarator>:
      Declarators ',' Declarator { append($1, $3) }
    | Declarator                 { vec![$1] }
    ;

Declarator -> Declarator:
      Stars Name Lengths { Declarator { stars: $1, name: $2, lengths: $3, parameters: None } }
    | Header             { $1 }
    ;

Stars -> usize:
      Stars '*' { $1 + 1 }
    |           { 0 }
    ;

Lengths -> Vec<i32>:
      Lengths '[' Number ']' { append($1, $3) }
    |                        { vec![] }
    ;

// Functions

Header -> Declarator:
      Stars Name '(' Parameters ')'
        { Declarator { stars: $1, name: $2, lengths: vec![], parameters: Some($4) } }
    ;

Parameters -> Vec<Declaration>:
      ParameterList { $1 }
    |               { vec![] }
    ;

ParameterList -> Vec<Declaration>:
      ParameterList ',' TypeName Declarator { append($1, $4.of($3)) }
    | TypeName Declarator                   { vec![$2.of($1)] }
    ;

Functions -> Vec<Function>:
      Functions Function { append($1, $2) }
    | Function           { vec![$1] }
    ;

Function -> Function:
      TypeName Header '{' Declarations 'begin' Declarations Statements End '}'
        { Function::new($2.of($1), join($4, $6), $7, $span) }
    ;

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
    | 'return' Expr ';'        { Return($2) }
    | Call ';'                 { Discard($1) }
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
    | '&' Place    { Expr::new(AddressOf($2.into()), $span) }
    | 'STRING'     { Expr::new(Text(string($lexer.span_str($span), Model::Expos)), $span) }
    | Call         { $1 }
    ;

// Something that can be assigned to.
Place -> Expr:
      Path       { $1 }
    | '*' Factor { Expr::new(Dereference($2.into()), $span) }
    ;

Path -> Expr:
      Name              { Expr::new(Variable($1.text), $span) }
    | Path '[' Expr ']' { Expr::new(Index($1.into(), $3.into()), $span) }
    | Owner '.' Name    { Expr::new(Field($1.into(), $3), $span) }
    ;

Owner -> Expr:
      Path         { $1 }
    | Call         { $1 }
    | '(' Expr ')' { $2 }
    ;

Call -> Expr:
      Name '(' Arguments ')'           { Expr::new(Call($1, $3), $span) }
    ;

Arguments -> Vec<Expr>:
      ArgumentList { $1 }
    |              { vec![] }
    ;

ArgumentList -> Vec<Expr>:
      ArgumentList ',' Expr { append($1, $3) }
    | Expr                  { vec![$1] }
    ;

Name -> Name: 'NAME' { Name::new($lexer.span_str($span), $span) };

Number -> i32: 'NUMBER' { number($lexer.span_str($span)) };

%%

use frontend::syntax::{append, join, number, string};
use xsm_machine::Arithmetic::*;
use xsm_machine::Comparison::*;
use xsm_machine::Model;

use crate::ast::{ExprKind::*, StatementKind::*, *};
