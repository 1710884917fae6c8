//! Builds the lexer from `spl.l` and the parser from `spl.y`. A conflict fails the build.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    lrlex::CTLexerBuilder::new().lexer_in_src_dir("spl.l")?.build()?;
    lrpar::CTParserBuilder::<lrlex::DefaultLexerTypes>::new()
        .grammar_in_src_dir("spl.y")?
        .build()?;
    Ok(())
}
