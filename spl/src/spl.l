%grmtools{allow_wholeline_comments}
%%
// A symbol or a name that spl.y spells out in quotes becomes that token.
// dialect.rs then tells the registers from the other names.
[ \t\n]+                        ;
(//[^\n]*|/\*.*?(\*/|\z))       "COMMENT"
[0-9]+                          "NUMBER"
[A-Za-z][A-Za-z0-9_]*           "NAME"
"[^"\n]*"                       "STRING"
[-+*/%()=;<>!,:\[\]]            "SYMBOL"
[<>=!]=|&&|\|\|                 "DOUBLE_SYMBOL"
