@echo off
rem Records every night, on Windows, in a minimised window that opens when you log in.
rem
rem   1. Record once from a terminal, to see that it works.
rem   2. Press Win+R, type shell:startup, and copy this file into the folder that opens.
rem   3. Correct the path of PYTHON below, and double-click the copy to start it now.
rem
rem The window shows the readout and the live page's address. Ctrl-C there ends the night and stops it.

set "PYTHON=%USERPROFILE%\chestpiece\.venv\Scripts\python.exe"

if not exist "%PYTHON%" goto missing
if "%~1"=="here" goto record
start "chestpiece" /min cmd /c call "%~f0" here
exit /b

:record
"%PYTHON%" -m chestpiece record --forever --no-browser --out "%USERPROFILE%\nights"
if "%ERRORLEVEL%"=="0" exit /b
rem After a crash, the next start continues the same night.
"%PYTHON%" -c "import time; time.sleep(5)"
goto record

:missing
echo chestpiece cannot start, because "%PYTHON%" does not exist. Correct that path in "%~f0".
pause
