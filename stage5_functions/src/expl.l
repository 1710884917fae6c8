%grmtools{allow_wholeline_comments}
%%
// A symbol or a name that expl.y spells out in quotes becomes that token.
[ \t\n]+                        ;
(//[^\n]*|/\*.*?(\*/|\z))       "COMMENT"
[0-9]+                          "NUMBER"
[A-Za-z_][A-Za-z0-9_]*          "NAME"
"[^"\n]*"                       "STRING"
[-+*/%()=;<>!,&\[\]{}.]         "SYMBOL"
[<>=!]=|&&|\|\|                 "DOUBLE_SYMBOL"
