// A child leaves a note in a file, and its parent waits for it and reads it.
integer main()
{
    integer fd, pid, status;
    string note;

    status = Create("note.dat");
    fd = Open("note.dat");
    pid = Fork();
    if (pid == -2) then
        status = Write(fd, "from my child");
        Exit();
    endif;

    status = Wait(pid);
    status = Read(fd, note);
    print note;
    return 0;
}
