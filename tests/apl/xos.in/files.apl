integer main() {
  integer fd, n; string s;
  print Open("a"); print Delete("a");                     // -1 -1
  print Create("a"); print Create("a");                   // 0 0
  fd = Open("a"); print fd;                               // 0
  n = 7; print Read(fd, n); print n;                      // -1 7
  print Write(fd, "one"); print Write(fd, 2);             // 0 0
  print Seek(fd, 512); print Seek(fd, 513); print Seek(fd, -1); // 0 -1 -1
  print Write(fd, "far"); print Seek(fd, 512);            // 0 0
  print Read(fd, s); print s;                             // 0 far
  print Delete("a");                                      // -1
  print Close(fd); print Close(fd); print Close(8);       // 0 -1 -1
  print Write(fd, 1); print Read(fd, n); print Seek(fd, 0); // -1 -1 -1
  read fd; print Close(fd); print Wait(fd);               // -1 -1, for text
  n = 0; while (Open("a") >= 0) do n = n + 1; endwhile; print n; // 8
  while (n > 0) do n = n - 1; fd = Close(n); endwhile;
  print Delete("a");                                      // 0
  return 0;
}
