integer main() {
  integer a, b, words;
  a = Create("a"); b = Create("b"); a = Open("a"); b = Open("b"); words = 0;
  while (Write(a, 1) == 0) do words = words + 512; b = Seek(a, words); endwhile;
  print words / 512;                                      // 256, the most for one file
  words = 0;
  while (Write(1, 1) == 0) do words = words + 512; b = Seek(1, words); endwhile;
  print words / 512; print Create("c");                   // 166 -1
  b = Close(a); print Delete("a"); print Create("c");     // 0 0
  return 0;
}
