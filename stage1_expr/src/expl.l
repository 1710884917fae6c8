%grmtools{allow_wholeline_comments}
%%
// A symbol that expl.y spells out in quotes becomes that token.
[ \t\n]+                        ;
(//[^\n]*|/\*.*?(\*/|\z))       "COMMENT"
[0-9]+                          "NUMBER"
[-+*/%()]                       "SYMBOL"
