//! Builds the lexer from `expl.l` and the parser from `expl.y`. A conflict fails the build.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    lrlex::CTLexerBuilder::new().lexer_in_src_dir("expl.l")?.build()?;
    lrpar::CTParserBuilder::<lrlex::DefaultLexerTypes>::new()
        .grammar_in_src_dir("expl.y")?
        .build()?;
    Ok(())
}
