compiler: parser.tab.c lex.yy.c tree.c codegen.c tree.h
	$(CC) -g -Wall -o compiler parser.tab.c lex.yy.c tree.c codegen.c

parser.tab.c: parser.y
	bison -d parser.y

lex.yy.c: lexer.l parser.tab.c
	flex lexer.l

clean:
	rm -f compiler parser.tab.c parser.tab.h lex.yy.c
