//! Builds the lexer from `apl.l` and the parser from `apl.y`. A conflict fails the build.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    lrlex::CTLexerBuilder::new().lexer_in_src_dir("apl.l")?.build()?;
    lrpar::CTParserBuilder::<lrlex::DefaultLexerTypes>::new()
        .grammar_in_src_dir("apl.y")?
        .build()?;
    Ok(())
}
