%grmtools{yacckind: Grmtools, recoverer: RecoveryKind::None}
// One grammar for all the dialects. dialect.rs says which words each of them has.
%start Program

// Loosest first. These lines settle every conflict in the rule for Expr.
%left '&&' '||'
%left '<' '>' '<=' '>=' '==' '!='
%left '+' '-'
%left '*' '/' '%'

%%

Program -> Program: Defines Statements { Program { defines: $1, body: $2 } };

Defines -> Vec<(Name, i32)>:
      Defines 'define' Name Signed ';' { append($1, ($3, $4)) }
    |                                  { vec![] }
    ;

Signed -> i32:
      Number     { $1 }
    | '+' Number { $2 }
    | '-' Number { $2.wrapping_neg() }
    ;

// Statements

Statements -> Vec<Statement>:
      Statements Statement { append($1, $2) }
    |                      { vec![] }
    ;

Statement -> Statement: StatementKind { Statement { kind: $1, span: $span } };

StatementKind -> StatementKind:
      'alias' Name Variable ';'                    { Alias($2, $3) }
    | Place '=' Expr ';'                           { Assign($1, $3) }
    | 'if' Expr 'then' Statements Else 'endif' ';' { If($2, $4, $5) }
    | 'while' Expr 'do' Statements 'endwhile' ';'  { While($2, $4) }
    | 'break' ';'                                  { Break }
    | 'continue' ';'                               { Continue }
    | Name ':'                                     { Label($1) }
    | 'goto' Target ';'                            { Goto($2) }
    | 'call' Target ';'                            { Call($2) }
    | 'inline' Text ';'                            { Inline($2, None) }
    | Plain ';'                                    { Plain($1) }
    | 'start' ';'                                  { ForCores(CoreInstruction::Start) }
    | 'reset' ';'                                  { ForCores(CoreInstruction::Reset) }
    | 'read' Variable ';'                          { With(Action::Read, vec![$2]) }
    | 'read' '(' Variable ')' ';'                  { With(Action::Read, vec![$3]) }
    | Unary Expr ';'                               { With($1, vec![$2]) }
    | Binary '(' Expr ',' Expr ')' ';'             { With($1, vec![$3, $5]) }
    | 'multipush' '(' Variables ')' ';'            { With(Action::Push, $3) }
    | 'multipop' '(' Variables ')' ';'             { With(Action::Pop, $3) }
    ;

Else -> Vec<Statement>:
      'else' Statements { $2 }
    |                   { vec![] }
    ;

Target -> Target:
      Name   { Target::Label($1) }
    | Number { Target::Address($1) }
    ;

// Statements that are one instruction.
Plain -> Instruction:
      'return'     { Instruction::Ret }
    | 'ireturn'    { Instruction::Iret }
    | 'halt'       { Instruction::Halt }
    | 'breakpoint' { Instruction::Brkp }
    | 'backup'     { Instruction::Backup }
    | 'restore'    { Instruction::Restore }
    | 'read'       { Instruction::In }
    ;

Unary -> Action:
      'print'   { Action::Print }
    | 'readi'   { Action::Read }
    | 'encrypt' { Action::Encrypt }
    | 'IN'      { Action::Read }
    | 'OUT'     { Action::Print }
    | 'SIN'     { Action::ReadText }
    | 'SOUT'    { Action::PrintText }
    ;

Binary -> Action:
      'load'   { Action::Load }
    | 'loadi'  { Action::LoadNow }
    | 'store'  { Action::Store }
    | 'strcpy' { Action::CopyText }
    ;

Variables -> Vec<Expr>:
      Variables ',' Variable { append($1, $3) }
    | Variable               { vec![$1] }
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
    | 'STRING'     { Expr::new(ExprKind::Text($lexer.span_str($span).into()), $span) }
    | Place        { $1 }
    | '(' Expr ')' { Expr::new(ExprKind::Brackets($2.into()), $span) }
    | '+' Factor   { $2 }
    | '-' Factor   { Expr::binary(Arithmetic(Mul), $2, Expr::new(ExprKind::Number(-1), $span), $span) }
    | '!' Factor   { Expr::new(ExprKind::Not($2.into()), $span) }
    | 'tsl' '(' Expr ')' { Expr::new(ExprKind::TestAndSet($3.into()), $span) }
    | 'strcmp' '(' Expr ',' Expr ')' { Expr::binary(CompareText, $3, $5, $span) }
    ;

Place -> Expr:
      Variable     { $1 }
    | '[' Expr ']' { Expr::new(ExprKind::Memory($2.into()), $span) }
    ;

Variable -> Expr:
      Name       { Expr::new(ExprKind::Name($1.text), $span) }
    | 'REGISTER' { Expr::register($lexer.span_str($span), $span) }
    ;

Name -> Name: 'NAME' { Name { text: $lexer.span_str($span).into(), span: $span } };

Text -> Name: 'INSTRUCTION' { Name { text: $lexer.span_str($span).trim_matches('"').into(), span: $span } };

Number -> i32: 'NUMBER' { number($lexer.span_str($span)) };

%%

use frontend::syntax::{append, number};
use xsm_machine::Arithmetic::*;
use xsm_machine::Comparison::*;
use xsm_machine::{CoreInstruction, Instruction};

use crate::ast::{Operator::*, StatementKind::*, *};
